mod model;
mod text;
mod table;
mod market;
mod program;
mod engine;
mod reward;
