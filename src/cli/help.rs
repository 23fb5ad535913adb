//! The command line's help in the user's language.

use std::collections::HashMap;
use std::ffi::OsString;
use std::io::{self, Write};

use clap::{Command, ValueEnum};

use crate::model::messages;
use crate::text::{Language, foreign, t};

/// By command, and then by option.
type Translations = HashMap<String, HashMap<String, String>>;

fn russian() -> Translations {
    toml::from_str(include_str!("../../configs/locale/help-ru.toml")).unwrap_or_default()
}

/// The language that `--lang` names. Help is printed while the arguments are parsed, so it must be found before.
pub fn asked_language(arguments: &[OsString]) -> Option<Language> {
    let words: Vec<&str> = arguments
        .iter()
        .filter_map(|word| word.to_str())
        .take_while(|word| *word != "--")
        .collect();
    let apart = words
        .array_windows()
        .find(|[flag, _]| *flag == "--lang")
        .map(|[_, name]| *name);
    let name = apart.or_else(|| words.iter().find_map(|word| word.strip_prefix("--lang=")))?;
    Language::from_str(name, false).ok()
}

pub fn translated(command: Command) -> Command {
    if Language::current() == Language::Ru {
        translate(command, &russian())
    } else {
        command
    }
}

/// Prints what the parser has to say: help, the version, or what is wrong with the arguments.
pub fn print(answer: &clap::Error) {
    let translated = || foreign(&answer.render().to_string());
    // With the stream closed there is nowhere else to say it.
    let _ = match Language::current() {
        Language::En => answer.print(),
        Language::Ru if answer.use_stderr() => io::stderr().write_all(translated().as_bytes()),
        Language::Ru => io::stdout().write_all(translated().as_bytes()),
    };
}

fn lookup<'a>(translations: &'a Translations, command: &str, key: &str) -> Option<&'a String> {
    [command, "every"]
        .into_iter()
        .find_map(|table| translations.get(table)?.get(key))
}

fn translate(command: Command, translations: &Translations) -> Command {
    let name = command.get_name().to_owned();
    let about = lookup(translations, &name, "about")
        .cloned()
        .unwrap_or_default();
    // The examples are commands, the same in any language; the English around them is left out.
    let after = command
        .get_after_help()
        .map(ToString::to_string)
        .unwrap_or_default();
    let examples = after
        .lines()
        .filter_map(|line| line.strip_prefix("  kvant"));
    let examples: String = examples
        .map(|line| format!("\n  kvant{}", line.split("  ").next().unwrap_or(line)))
        .collect();
    let template = format!(
        "{{about}}\n\n{} {{usage}}\n\n{{all-args}}{{after-help}}",
        t!(say::Usage)
    );
    command
        .about(about)
        .help_template(template)
        .subcommand_help_heading(messages::say::Commands.text())
        .after_help(if examples.is_empty() {
            examples
        } else {
            t!(say::Examples) + &examples
        })
        .mut_args(|option| {
            let help = lookup(translations, &name, option.get_id().as_str())
                .cloned()
                .unwrap_or_default();
            let heading = if option.is_positional() {
                messages::say::Arguments.text()
            } else {
                messages::say::Options.text()
            };
            option.help(help).long_help(None).help_heading(heading)
        })
        .mut_subcommands(|subcommand| translate(subcommand, translations))
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn every_command_and_option_has_its_russian() {
        let root = crate::cli::Cli::command();
        let translations = russian();
        let mut lacking = Vec::new();
        for command in root.get_subcommands().chain([&root]) {
            let keys = command
                .get_arguments()
                .map(|option| option.get_id().as_str())
                .chain(["about"]);
            let unknown =
                keys.filter(|key| lookup(&translations, command.get_name(), key).is_none());
            lacking.extend(unknown.map(|key| format!("{} {key}", command.get_name())));
        }
        assert_eq!(lacking, Vec::<String>::new());
    }
}
