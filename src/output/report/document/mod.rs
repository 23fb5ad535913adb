//! The report as one HTML file that prints on A4: a page for the head of the desk, then the evidence of each failure.

mod chart;
mod failure;
mod front;
mod shortfalls;

use std::io::Write;

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::Report;
use super::text::sources;
use crate::model::Result;
use crate::text::{Language, t};

pub fn write_document(reports: &mut [Report], out: &mut dyn Write) -> Result<()> {
    let periods: Vec<String> = reports.iter().map(Report::period).collect();
    let months = reports.iter_mut().map(month).collect::<Result<Vec<_>>>()?;
    write_page(&periods.join(", "), &months, out)
}

/// A document of nothing but `tables`.
pub fn write_table_document(
    period: &str,
    tables: &super::PlainTables,
    out: &mut dyn Write,
) -> Result<()> {
    write_page(period, &[tables.html()], out)
}

fn write_page(period: &str, months: &[Markup], out: &mut dyn Write) -> Result<()> {
    let page = html! {
        (DOCTYPE)
        html lang=(if Language::current() == Language::Ru { "ru" } else { "en" }) {
            head {
                meta charset="utf-8";
                meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'";
                title { (t!(document::Title { period })) }
                style { (PreEscaped(include_str!("style.css"))) }
            }
            body {
                @for (at, month) in months.iter().enumerate() {
                    article.new-page[at > 0] { (month) }
                }
            }
        }
    };
    Ok(writeln!(out, "{}", page.into_string())?)
}

fn month(report: &mut Report) -> Result<Markup> {
    let failures = failure::all(report)?;
    let sources = sources(report)?;
    let notes = report.notes();
    Ok(html! {
        (front::page(report))
            (shortfalls::section(report))
        @if !failures.is_empty() {
            h2.new-page { (t!(document::Failures)) }
            p.quiet { (t!(document::ChartLegend)) }
            @for failure in &failures { (failure) }
        }
        @if !notes.is_empty() {
            h2 { (t!(screen::Warnings)) }
            @for note in &notes { p { (note.finding()) } }
        }
        h2 { (t!(document::Sources)) }
        pre { (sources.join("\n")) }
    })
}
