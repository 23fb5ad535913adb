//! The lines of a journal of orders.

use crate::input::logs::formats::fix::ClientOrder;
use crate::input::logs::{JOURNAL_HEADER, NativeWriter};
use crate::model::Event;

pub(super) fn orders_header() -> String {
    format!("{},{JOURNAL_HEADER}\n", NativeWriter::HEADER)
}

/// Every cell of a journal's line but the position.
pub(super) fn journal_line(
    writer: &mut NativeWriter,
    event: &Event,
    client: Option<ClientOrder>,
    out: &mut Vec<u8>,
) {
    writer.record(event, out);
    NativeWriter::lifetime(event, out);
    out.push(b',');
    out.extend(
        client
            .map(|client| client.0.to_string())
            .unwrap_or_default()
            .bytes(),
    );
}
