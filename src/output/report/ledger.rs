//! What became of each input's records, in words.

use indexmap::IndexMap;

use crate::input::desk::reason_text;
use crate::model::{Origin, RecordCount, RecordCounts, Source};
use crate::text::{grouped, t};

/// A line for each input. The segments of a feed's journal are one input.
pub fn ledger_text(ledger: &RecordCounts) -> Vec<String> {
    by_input(ledger, |source| {
        source
            .feed()
            .map_or_else(|| source.to_string(), |feed| t!(ledger::Journal { feed }))
    })
}

/// One line for all the inputs together.
pub fn ledger_total(ledger: &RecordCounts) -> Vec<String> {
    match ledger.iter().count() {
        ..=1 => ledger_text(ledger),
        count => by_input(ledger, |_| t!(ledger::Files { count })),
    }
}

/// Files that have one `name` are added up. Each reason for setting records aside gets a line under them.
fn by_input(ledger: &RecordCounts, name: impl Fn(Source) -> String) -> Vec<String> {
    let mut inputs = IndexMap::<String, Vec<(Source, &RecordCount)>>::new();
    for (source, count) in ledger.iter() {
        inputs
            .entry(name(source))
            .or_default()
            .push((source, count));
    }
    let mut lines = Vec::new();
    for (name, files) in inputs {
        let mut total = RecordCount::default();
        files.iter().for_each(|(_, count)| total.absorb(count));
        let [read, used, repeated, aside] =
            [total.read, total.used(), total.repeats(), total.asides()].map(grouped);
        lines.push(t!(ledger::Input {
            input: name,
            read,
            used,
            repeated,
            set_aside: aside
        }));
        for (reason, sample) in &total.set_aside {
            let example = files.iter().find_map(|(source, count)| {
                Some(Origin {
                    source: *source,
                    line: count.set_aside.get(reason)?.line,
                })
            });
            lines.extend(example.map(|example| {
                t!(ledger::Reason {
                    count: grouped(sample.count),
                    reason: reason_text(*reason),
                    origin: example
                })
            }));
        }
    }
    lines
}
