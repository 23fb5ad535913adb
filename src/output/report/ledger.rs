//! What became of each input's records, in words.

use indexmap::IndexMap;

use crate::input::desk::reason_text;
use crate::model::{Origin, RecordCount, RecordCounts, Source};
use crate::text::{grouped, t};

/// The segments of a feed's journal are one input.
pub fn ledger_text(ledger: &RecordCounts) -> Vec<String> {
    let mut inputs = IndexMap::<String, Vec<(Source, &RecordCount)>>::new();
    for (source, count) in ledger.iter() {
        let name = source
            .feed()
            .map_or_else(|| source.to_string(), |feed| t!(ledger::Journal { feed }));
        inputs.entry(name).or_default().push((source, count));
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
