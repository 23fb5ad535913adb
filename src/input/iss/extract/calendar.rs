//! The service's two shapes of calendar.

use super::{Context, ImportBatch};
use crate::input::iss::answer::Record;
use crate::model::{Cause, fault};
use crate::rules::market::Session;

impl ImportBatch<'_> {
    /// A desk has one calendar. It is the derivatives market's, unless the desk owes only securities, or the answer
    /// tells only of those.
    pub(super) fn day(&mut self, record: Record, _: &Context) -> Result<(), Cause> {
        let date = record
            .date("DATE")?
            .or(record.date("TRADEDATE")?)
            .ok_or(fault!(NoDateField))?;
        let has_securities = self.desk.roster.securities().next().is_some();
        let prefers_stock = has_securities && self.desk.roster.assets().next().is_none();
        let (own, other) = if prefers_stock {
            ("stock", "futures")
        } else {
            ("futures", "stock")
        };
        let engine = record.text("ENGINE").unwrap_or(own);
        if engine != own && (engine != other || !has_securities || self.days.contains_key(&date)) {
            return Ok(());
        }
        let of_market = |column: &str| {
            let names = [
                format!("{own}_{column}"),
                column.to_owned(),
                format!("{other}_{column}"),
            ];
            names
                .map(|name| name.to_uppercase())
                .into_iter()
                .find(|name| record.text(name).is_some())
                .unwrap_or_default()
        };
        let Some(is_open) = ["IS_WORK_DAY", "IS_TRADED", &of_market("workday")]
            .into_iter()
            .find_map(|column| record.text(column))
        else {
            return Ok(());
        };
        let is_of_a_later_day = record
            .date(&of_market("trade_session_date"))?
            .is_some_and(|session| session > date);
        let session = match is_open {
            "0" | "false" => Session::Closed,
            _ if is_of_a_later_day || record.text(&of_market("reason")) == Some("W") => {
                Session::Weekend
            }
            _ => Session::Main,
        };
        self.days.insert(date, session);
        Ok(())
    }
}
