//! Losses and conduct for the screen. They need the month's records again, so they are worked out once, when asked for.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;

use crate::input::desk::Desk;
use crate::model::{Maker, Month, Result, Time};
use crate::monitor::history::{History, Location};
use crate::monitor::review::conduct::Conduct;
use crate::monitor::review::losses::Losses;
use crate::rules::reward::Statement;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ReviewKind {
    Losses,
    Conduct,
}

#[derive(Debug)]
pub enum Review {
    Losses(Statement, Vec<Losses>),
    Conduct(Statement, Conduct),
    /// Why it could not be made.
    Failed(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Question {
    pub kind: ReviewKind,
    pub maker: Maker,
    pub month: Month,
}

/// What is needed to read the logs again, on any thread.
pub struct Records {
    pub desk: Desk,
    pub logs: Vec<PathBuf>,
    pub cache: Location,
    pub until: Time,
}

impl Records {
    fn answer(&self, question: Question) -> Result<Review> {
        let (mut history, engine) = History::through(
            &self.desk,
            &self.logs,
            Some(question.month),
            Some(self.until),
            &self.cache,
        )?;
        let statement = Statement::of(&engine);
        Ok(match question.kind {
            ReviewKind::Losses => {
                let participations: Vec<_> = statement
                    .of_maker(question.maker)
                    .map(|standing| standing.participation)
                    .collect();
                let losses = Losses::of(&mut history, &statement, &participations)?;
                Review::Losses(statement, losses)
            }
            ReviewKind::Conduct => {
                let participations: Vec<_> = statement.plan.participation_ids().collect();
                let conduct = Conduct::of(
                    &mut history,
                    &statement,
                    &participations,
                    self.desk.settings.conduct,
                )?;
                Review::Conduct(statement, conduct)
            }
        })
    }
}

#[derive(Default)]
pub struct Reviewer {
    working: Option<(Question, JoinHandle<Review>)>,
    done: Option<(Question, Arc<Review>)>,
}

impl Reviewer {
    /// The answer, if it is ready. Only one that `can_wait` does so: a live desk's alerts must go on meanwhile.
    pub fn ask(
        &mut self,
        question: Option<Question>,
        can_wait: bool,
        records: impl FnOnce() -> Records,
    ) -> Option<Arc<Review>> {
        self.done
            .take_if(|(answered, _)| Some(*answered) != question);
        if let (Some(question), None, None) = (question, &self.done, &self.working) {
            let records = records();
            let work = move || {
                records
                    .answer(question)
                    .unwrap_or_else(|error| Review::Failed(error.to_string()))
            };
            self.working = Some((question, std::thread::spawn(work)));
        }
        if let Some((asked, work)) = self
            .working
            .take_if(|(_, work)| can_wait || work.is_finished())
        {
            let answer = work.join().ok();
            let review = if Some(asked) == question {
                answer
            } else {
                None
            };
            self.done = review.map(|review| (asked, Arc::new(review)));
        }
        self.done.as_ref().map(|(_, review)| review.clone())
    }
}
