//! A problem in words, the same on the screen and in `status`.

use super::Problem;
use crate::rules::engine::Status;
use crate::rules::program::Plan;
use crate::text::t;

impl Problem {
    pub fn name(&self, plan: &Plan) -> String {
        let at = self.view.at;
        match self.rows.len() {
            1 => plan.row_name(at, &self.view.terms),
            count
                if self.rows.iter().filter(|row| row.of == at.of).count() == count
                    && count == plan.slot(at.of).rows.len() =>
            {
                t!(screen::AllStrikes {
                    slot: plan.slot_name(at.of),
                    count
                })
            }
            count if self.rows.iter().all(|row| row.of == at.of) => {
                t!(screen::ManyStrikes {
                    slot: plan.slot_name(at.of),
                    count
                })
            }
            count => t!(screen::ManyRows {
                slot: plan.title(at.of.participation),
                count
            }),
        }
    }

    pub fn why(&self) -> String {
        if self.has_several_causes {
            t!(screen::SeveralCauses)
        } else {
            self.view.why()
        }
    }

    /// `None` if it stands for several rows, each with a fix of its own.
    pub fn advice(&self) -> Option<String> {
        let is_absent = matches!(self.view.status, Status::Absent(_));
        let is_folded = self.has_several_causes || (self.rows.len() > 1 && is_absent);
        (!is_folded).then(|| self.view.advice(self.fix.as_ref()))
    }
}
