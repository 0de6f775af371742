mod slopes;
mod weighted;
