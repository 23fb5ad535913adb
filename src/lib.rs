mod model;
mod text;
mod table;
