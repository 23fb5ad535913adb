//! Finds what a list of expiries or strikes skips, by the steps between those that it has.

/// How many steps on each side tell what the usual step is.
const NEAR: usize = 2;
/// A longer step is a change of spacing, and not a run of missing lines.
const MOST_SKIPPED: i64 = 50;

/// The points that are missing from an ascending list. Each listed point says whether it comes from a list that is
/// known to be whole; nothing is missing between two such. Nothing is inferred before the first or after the last.
pub fn skipped_steps(points: &[(i64, bool)]) -> Vec<i64> {
    let steps: Vec<i64> = points
        .array_windows()
        .map(|[(a, _), (b, _)]| b - a)
        .collect();
    let mut skipped = Vec::new();
    for (at, [(from, is_whole), (_, is_next_whole)]) in points.array_windows().enumerate() {
        // Spacing may widen away from the middle, so the usual step is the wider of those on the two sides.
        let before = steps[..at].iter().rev().take(NEAR).min();
        let after = steps[at + 1..].iter().take(NEAR).min();
        let Some(&usual) = before.max(after).filter(|usual| **usual > 0) else {
            continue;
        };
        let count = steps[at] / usual;
        if !(*is_whole && *is_next_whole) && steps[at] % usual == 0 && count <= MOST_SKIPPED {
            skipped.extend((1..count).map(|nth| from + nth * usual));
        }
    }
    skipped
}

#[cfg(test)]
mod tests {
    use super::*;

    fn skipped(points: &[i64], is_whole: bool) -> Vec<i64> {
        let points: Vec<_> = points.iter().map(|point| (*point, is_whole)).collect();
        skipped_steps(&points)
    }

    #[test]
    fn a_step_of_several_usual_ones_skips_something() {
        assert_eq!(skipped(&[70, 71, 73, 74], false), [72]);
        assert_eq!(skipped(&[3, 9, 12], false), [6]);
        assert_eq!(skipped(&[1, 2, 3, 5, 7, 8, 9], false), [4, 6]);
    }

    #[test]
    fn uneven_months_wider_wings_and_whole_lists_skip_nothing() {
        assert_eq!(skipped(&[3, 5, 7, 10, 15], false), [0; 0]);
        assert_eq!(
            skipped(&[45, 50, 55, 60, 61, 62, 63, 68, 73, 78], false),
            [0; 0]
        );
        assert_eq!(skipped(&[70, 71, 73, 74], true), [0; 0]);
    }
}
