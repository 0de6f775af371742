//! A controller as C, MATLAB or Python text.
