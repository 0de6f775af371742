//! Response data as figures.
