//! What became of a record.

use crate::model::Reason;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Fate {
    Used,
    Repeated,
    SetAside(Reason),
}

impl From<Option<Reason>> for Fate {
    #[inline]
    fn from(reason: Option<Reason>) -> Self {
        reason.map_or(Self::Used, Self::SetAside)
    }
}
