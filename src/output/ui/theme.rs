//! Colours, from a file.

use std::path::Path;

use ratatui::style::{Color, Modifier, Style};
use ratatui::text::Span;
use serde::{Deserialize, Deserializer};

use crate::input::desk::user_file;
use crate::model::{Error, Result, Source, fault, printable};
use crate::rules::program::from_toml;
use crate::table::{InputPath, read_settings};

const BUILT_IN: [(&str, &str); 4] = [
    ("dark", include_str!("../../../themes/dark.toml")),
    ("light", include_str!("../../../themes/light.toml")),
    (
        "colour-blind",
        include_str!("../../../themes/colour-blind.toml"),
    ),
    ("terminal", include_str!("../../../themes/terminal.toml")),
];

/// What a piece of text is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ink {
    Text,
    Strong,
    Dim,
    Accent,
    Good,
    Warning,
    Bad,
    Unknown,
    /// Frames, and the empty part of a bar.
    Frame,
}

#[derive(Debug, Default, Clone, Copy)]
struct Colour(Color);

impl<'de> Deserialize<'de> for Colour {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        let unknown = |_| serde::de::Error::custom(fault!(BadColour { text }));
        text.parse().map(Self).map_err(unknown)
    }
}

/// The default has no colours at all.
#[derive(Debug, Default, Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Theme {
    format: Option<u32>,
    background: Colour,
    text: Colour,
    dim: Colour,
    accent: Colour,
    good: Colour,
    warning: Colour,
    bad: Colour,
    unknown: Colour,
    selection: Colour,
    /// These are mixed from the others, where those are true colours.
    #[serde(skip)]
    frame: Option<Colour>,
    #[serde(skip)]
    bands: [Option<Colour>; 3],
}

impl Colour {
    /// This colour with `percent` of `other` in it.
    fn tinted(self, other: Self, percent: u16) -> Option<Self> {
        let (Color::Rgb(r, g, b), Color::Rgb(red, green, blue)) = (self.0, other.0) else {
            return None;
        };
        let mix = |own: u8, added: u8| {
            ((u16::from(own) * (100 - percent) + u16::from(added) * percent) / 100) as u8
        };
        Some(Self(Color::Rgb(mix(r, red), mix(g, green), mix(b, blue))))
    }
}

impl Theme {
    /// A built-in theme, a file, or one in the user's `themes` folder, which comes first.
    pub fn named(name: &str) -> Result<Self> {
        let paths = [
            Some(Path::new(name).to_owned()).filter(|path| path.extension().is_some()),
            user_file(&format!("themes/{name}.toml")),
        ];
        let (source, text) = match (
            paths.into_iter().flatten().find(|path| path.is_file()),
            BUILT_IN.iter().find(|theme| theme.0 == name),
        ) {
            (Some(path), _) => (
                InputPath::new(&path).name,
                read_settings(&InputPath::new(&path))?.0,
            ),
            (None, Some((_, text))) => (Source::new(name), (*text).to_owned()),
            _ => {
                return Err(Error::new(fault!(UnknownTheme {
                    theme: name,
                    themes: BUILT_IN.map(|theme| theme.0).join(", ")
                })));
            }
        };
        let mut theme: Self = from_toml(source, &text)?;
        theme.frame = theme.background.tinted(theme.dim, 50);
        theme.bands = [theme.bad, theme.warning, theme.good]
            .map(|colour| theme.background.tinted(colour, 20));
        if theme.format.is_some_and(|format| format != 1) {
            return Err(Error::in_file(source, fault!(LaterTheme)));
        }
        Ok(theme)
    }

    /// The nearest of 256 colours, for a terminal that has no more.
    pub fn indexed(mut self) -> Self {
        let Self {
            background,
            text,
            dim,
            accent,
            good,
            warning,
            bad,
            unknown,
            selection,
            frame,
            bands,
            ..
        } = &mut self;
        let mixed = bands.iter_mut().chain([frame]).flatten();
        for colour in [
            background, text, dim, accent, good, warning, bad, unknown, selection,
        ]
        .into_iter()
        .chain(mixed)
        {
            if let Color::Rgb(red, green, blue) = colour.0 {
                let distance = |index: &u8| {
                    palette(*index)
                        .into_iter()
                        .zip([red, green, blue])
                        .map(|(a, b)| u32::from(a.abs_diff(b)).pow(2))
                        .sum::<u32>()
                };
                colour.0 = Color::Indexed((16..=255).min_by_key(distance).unwrap_or_default());
            }
        }
        self
    }

    pub fn base(&self) -> Style {
        Style::new().fg(self.text.0).bg(self.background.0)
    }

    pub fn style(&self, ink: Ink) -> Style {
        match ink {
            Ink::Text => Style::new().fg(self.text.0),
            Ink::Strong => Style::new().fg(self.text.0).bold(),
            Ink::Dim if self.dim.0 == self.text.0 => Style::new().fg(self.dim.0).dim(),
            Ink::Dim => Style::new().fg(self.dim.0),
            Ink::Accent => Style::new().fg(self.accent.0).bold(),
            Ink::Good => Style::new().fg(self.good.0),
            Ink::Warning => Style::new().fg(self.warning.0),
            Ink::Bad => Style::new().fg(self.bad.0).bold(),
            Ink::Unknown => Style::new().fg(self.unknown.0),
            Ink::Frame => self
                .frame
                .map_or_else(|| self.style(Ink::Dim), |frame| Style::new().fg(frame.0)),
        }
    }

    /// The alarm band's background in a state that is bad, a warning or good.
    pub fn band(&self, state: Ink) -> Style {
        let position = [Ink::Bad, Ink::Warning, Ink::Good]
            .iter()
            .position(|ink| *ink == state);
        match position.and_then(|at| self.bands[at]) {
            Some(colour) => Style::new().bg(colour.0),
            None if state == Ink::Bad => Style::new().add_modifier(Modifier::REVERSED),
            None => Style::new(),
        }
    }

    /// A whole line is marked by its background; a single cell, or any with no such colour, is reversed.
    pub fn selected(&self, small: bool) -> Style {
        if small || self.selection.0 == Color::Reset {
            Style::new().add_modifier(Modifier::REVERSED)
        } else {
            Style::new().bg(self.selection.0).bold()
        }
    }

    /// All text comes to the screen through here, so none of it can steer the terminal.
    pub fn ink(&self, ink: Ink, text: impl std::fmt::Display) -> Span<'static> {
        Span::styled(
            crate::text::local(printable(&text.to_string())),
            self.style(ink),
        )
    }
}

/// The colour cube and the greys of a 256-colour terminal.
fn palette(index: u8) -> [u8; 3] {
    match index {
        232.. => [8 + (index - 232) * 10; 3],
        _ => [36, 6, 1]
            .map(|unit| (index - 16) / unit % 6)
            .map(|level| if level == 0 { 0 } else { 55 + level * 40 }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Linear red, green and blue.
    fn light(colour: Colour) -> [f64; 3] {
        let Color::Rgb(red, green, blue) = colour.0 else {
            panic!("not a true colour")
        };
        [red, green, blue]
            .map(|channel| f64::from(channel) / 255.0)
            .map(|channel| {
                if channel <= 0.04045 {
                    channel / 12.92
                } else {
                    ((channel + 0.055) / 1.055).powf(2.4)
                }
            })
    }

    fn weighted(colour: Colour, weights: [f64; 3]) -> f64 {
        light(colour)
            .iter()
            .zip(weights)
            .map(|(value, weight)| value * weight)
            .sum()
    }

    #[test]
    fn every_ink_has_a_contrast_of_four_and_a_half_on_both_backgrounds() {
        for name in ["dark", "light", "colour-blind"] {
            let theme = Theme::named(name).unwrap();
            for ink in [
                theme.text,
                theme.dim,
                theme.accent,
                theme.good,
                theme.warning,
                theme.bad,
                theme.unknown,
            ] {
                for paper in [theme.background, theme.selection] {
                    let [a, b] = [ink, paper]
                        .map(|colour| weighted(colour, [0.2126, 0.7152, 0.0722]) + 0.05);
                    assert!(a.max(b) / a.min(b) >= 4.5, "{name}: {ink:?} on {paper:?}");
                }
            }
        }
    }

    #[test]
    fn good_and_bad_differ_in_blue_which_red_green_blindness_keeps() {
        let theme = Theme::named("colour-blind").unwrap();
        assert!(light(theme.good)[2] - light(theme.bad)[2] > 0.8);
    }

    #[test]
    fn the_built_in_colours_are_exact_on_a_terminal_of_256() {
        let exact = Theme::named("dark").unwrap();
        let indexed = Theme::named("dark").unwrap().indexed();
        let (Color::Rgb(red, green, blue), Color::Indexed(index)) = (exact.bad.0, indexed.bad.0)
        else {
            panic!("not converted")
        };
        assert_eq!(palette(index), [red, green, blue]);
    }
}
