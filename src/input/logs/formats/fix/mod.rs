//! FIX 4.4 drop copy, in the dialects of the exchange's derivatives and stock gates.

mod audit;
mod decode;
mod message;
mod report;
mod saved;
mod sequence;
pub mod tag;

pub use audit::OPENING;
pub use decode::{FixDecoder, RestingOrder};
pub use message::{Message, MessageType, frame, timestamp};
pub use report::{ClientOrder, time_of};
pub use saved::{FixLines, FixLog};
pub use sequence::{OrderedMessages, session_of};
