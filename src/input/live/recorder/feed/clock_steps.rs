//! Notices that the wall clock has been set back, by comparing it with a clock that never is.

use std::time::Instant;

use crate::model::{Span, Time};

/// The two clocks are not read at the same instant, so a smaller difference is no step.
const SMALLEST: Span = Span::SECOND;

pub struct ClockSteps {
    wall: Time,
    steady: Instant,
}

impl ClockSteps {
    pub fn new(wall: Time, steady: Instant) -> Self {
        Self { wall, steady }
    }

    /// How far the wall clock has been set back since the last reading.
    pub fn back(&mut self, wall: Time, steady: Instant) -> Span {
        let expected = self.wall + Span::from(steady.saturating_duration_since(self.steady));
        *self = Self::new(wall, steady);
        if expected - wall > SMALLEST {
            expected - wall
        } else {
            Span::ZERO
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::time;

    #[test]
    fn only_a_step_back_is_one() {
        let start = Instant::now();
        let mut steps = ClockSteps::new(time("2026-03-02T10:00:00"), start);
        let readings = [
            (10, "10:00:10"),
            (20, "09:00:20"),
            (30, "09:00:30"),
            (40, "12:00:00"),
        ];
        let found = readings.map(|(seconds, wall)| {
            steps.back(
                time(&format!("2026-03-02T{wall}")),
                start + Span::seconds(seconds).duration(),
            )
        });
        assert_eq!(found, [Span::ZERO, Span::HOUR, Span::ZERO, Span::ZERO]);
    }
}
