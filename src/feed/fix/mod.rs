//! FIX 4.4 drop copy, in the dialects of the exchange's derivatives and stock gates.

mod audit;
mod decode;
mod message;
mod saved;

pub use decode::{ClientOrder, FixDecoder};
pub use message::Message;
pub use saved::{FixLines, FixLog};
