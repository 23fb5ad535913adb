//! What people read: the message catalogues, and figures written for the eye.

mod captions;
mod catalogue;
mod errors;
mod figures;
mod foreign;
mod phrase;

pub(crate) use catalogue::t;
pub use catalogue::{Language, message, say};
pub use figures::{
    age, columns, day, day_and_month, duration, grouped, kopecks, local, roubles, width,
};
pub use foreign::foreign;
pub use phrase::Phrase;
pub(crate) use phrase::phrase;

pub use captions::caption;
