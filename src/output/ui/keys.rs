//! The key table. Help and the key bar are drawn from it, so they cannot drift from what the keys do.

use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use crate::model::Label;
use crate::model::messages::key;

/// What a key does.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Act {
    Up,
    Down,
    Left,
    Right,
    PageUp,
    PageDown,
    First,
    Last,
    Tab(usize),
    NextTab,
    PreviousTab,
    Open,
    Close,
    OtherView,
    Worst,
    Filter,
    Sort,
    Reverse,
    Pause,
    Faster,
    Slower,
    GoTo,
    Back,
    Forward,
    NextBreach,
    PreviousBreach,
    Live,
    Acknowledge,
    AcknowledgeAll,
    Mute,
    Bell,
    Help,
    Quit,
}

/// When a key does anything.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum When {
    Always,
    Selected,
    Inside,
    HasViews,
    Sortable,
    Filterable,
    Replaying,
    BesideLive,
    OnEvents,
    /// On Events, or anywhere while a loss holds the alarm band.
    Alerted,
}

/// One line of the key table.
pub struct Binding {
    pub keys: &'static [(KeyCode, Act)],
    pub label: &'static str,
    /// The word for the key bar.
    pub word: Label,
    /// The line for the help.
    pub help: Label,
    pub when: When,
    /// Its turn for room on the key bar; 0 for never.
    pub turn: u8,
}

const fn bind(
    label: &'static str,
    keys: &'static [(KeyCode, Act)],
    word: Label,
    help: Label,
    when: When,
    turn: u8,
) -> Binding {
    Binding {
        keys,
        label,
        word,
        help,
        when,
        turn,
    }
}

use Act as A;
use KeyCode::{self as K, Char};

#[rustfmt::skip]
pub const TABLE: [Binding; 21] = [
    bind("1-9 Tab", &[(K::Tab, A::NextTab), (K::BackTab, A::PreviousTab)], key::Tabs, key::TabsHelp, When::Always, 0),
    bind("↑↓←→ hjkl", &[(K::Up, A::Up), (Char('k'), A::Up), (K::Down, A::Down), (Char('j'), A::Down), (K::Left, A::Left), (Char('h'), A::Left), (K::Right, A::Right), (Char('l'), A::Right)], key::Select, key::SelectHelp, When::Always, 0),
    bind("PgUp PgDn", &[(K::PageUp, A::PageUp), (K::PageDown, A::PageDown)], key::Page, key::PageHelp, When::Always, 0),
    bind("Home End G", &[(K::Home, A::First), (K::End, A::Last), (Char('G'), A::Last)], key::Ends, key::EndsHelp, When::Always, 0),
    bind("Enter", &[(K::Enter, A::Open)], key::Open, key::OpenHelp, When::Selected, 2),
    bind("Esc", &[(K::Esc, A::Close), (K::Backspace, A::Close)], key::Close, key::CloseHelp, When::Inside, 2),
    bind("f", &[(Char('f'), A::Worst)], key::Worst, key::WorstHelp, When::Always, 4),
    bind("o", &[(Char('o'), A::OtherView)], key::View, key::ViewHelp, When::HasViews, 2),
    bind("/", &[(Char('/'), A::Filter)], key::Filter, key::FilterHelp, When::Filterable, 7),
    bind("s S", &[(Char('s'), A::Sort), (Char('S'), A::Reverse)], key::Sort, key::SortHelp, When::Sortable, 3),
    bind("a A", &[(Char('a'), A::Acknowledge), (Char('A'), A::AcknowledgeAll)], key::Acknowledge, key::AcknowledgeHelp, When::Alerted, 2),
    bind("m", &[(Char('m'), A::Mute)], key::Mute, key::MuteHelp, When::OnEvents, 3),
    bind("b", &[(Char('b'), A::Bell)], key::Bell, key::BellHelp, When::Always, 0),
    bind("Space", &[(Char(' '), A::Pause)], key::Pause, key::PauseHelp, When::Replaying, 3),
    bind("+ -", &[(Char('+'), A::Faster), (Char('='), A::Faster), (Char('-'), A::Slower)], key::Speed, key::SpeedHelp, When::Replaying, 5),
    bind("g", &[(Char('g'), A::GoTo)], key::Go, key::GoHelp, When::Always, 6),
    bind("[ ]", &[(Char('['), A::Back), (Char(']'), A::Forward)], key::Step, key::StepHelp, When::Replaying, 8),
    bind("n p", &[(Char('n'), A::NextBreach), (Char('p'), A::PreviousBreach), (Char('N'), A::PreviousBreach)], key::Breach, key::BreachHelp, When::Replaying, 6),
    bind("L", &[(Char('L'), A::Live)], key::Live, key::LiveHelp, When::BesideLive, 1),
    bind("?", &[(Char('?'), A::Help), (K::F(1), A::Help)], key::Help, key::HelpHelp, When::Always, 1),
    bind("q", &[(Char('q'), A::Quit)], key::Quit, key::QuitHelp, When::Always, 1),
];

/// The letter on the same key of a Latin keyboard.
pub fn latin(typed: char) -> char {
    const RUSSIAN: &str = "йцукенгшщзхъфывапролджэячсмитьбю.,ЙЦУКЕНГШЩЗФЫВАПРОЛДЯЧСМИТЬ";
    const LATIN: &str = "qwertyuiop[]asdfghjkl;'zxcvbnm,./?QWERTYUIOPASDFGHJKLZXCVBNM";
    RUSSIAN
        .chars()
        .zip(LATIN.chars())
        .find(|pair| pair.0 == typed)
        .map_or(typed, |pair| pair.1)
}

pub fn is_interrupt(key: KeyEvent) -> bool {
    is_control(key, 'c')
}

pub fn is_control(key: KeyEvent, letter: char) -> bool {
    key.modifiers.contains(KeyModifiers::CONTROL)
        && matches!(key.code, Char(typed) if latin(typed) == letter)
}

pub fn act(key: KeyEvent) -> Option<(Act, When)> {
    let code = match key.code {
        Char(_)
            if key
                .modifiers
                .intersects(KeyModifiers::CONTROL | KeyModifiers::ALT) =>
        {
            return None;
        }
        Char(digit @ '1'..='9') => {
            return Some((Act::Tab(digit as usize - '1' as usize), When::Always));
        }
        Char(typed) => Char(latin(typed)),
        other => other,
    };
    TABLE.iter().find_map(|binding| {
        Some((
            binding.keys.iter().find(|key| key.0 == code)?.1,
            binding.when,
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_key_is_bound_twice_and_each_works_on_the_russian_layout() {
        let codes: Vec<KeyCode> = TABLE
            .iter()
            .flat_map(|binding| binding.keys)
            .map(|key| key.0)
            .collect();
        assert_eq!(
            codes.iter().collect::<std::collections::HashSet<_>>().len(),
            codes.len()
        );
        for (russian, expected) in [
            ('й', Act::Quit),
            ('о', Act::Down),
            ('Ы', Act::Reverse),
            ('.', Act::Filter),
            ('ъ', Act::Forward),
            ('Д', Act::Live),
        ] {
            assert_eq!(
                act(Char(russian).into()).map(|bound| bound.0),
                Some(expected)
            );
        }
    }
}
