//! One try at handing a burst of messages to a command, a webhook or a Telegram bot.

use std::io::Read;
use std::path::PathBuf;
use std::time::Duration;

use serde_json::{Value, json};
use ureq::Agent;

use super::command::run_command;
use crate::input::desk::alerts::{Chat, Route, RouteKind};
use crate::input::desk::{Desk, Secret};
use crate::input::iss::{proxy_for, tls};
use crate::model::{Result, printable};

const TIMEOUT: Duration = Duration::from_secs(10);
const TELEGRAM: &str = "https://api.telegram.org";
/// The Bot API takes 4,096 characters in a message, and twenty messages a minute in a group.
const TELEGRAM_LENGTH: usize = 4096;
const TELEGRAM_PAUSE: Duration = Duration::from_secs(3);
const PAUSE: Duration = Duration::from_secs(1);
const MOST_IN_A_BURST: usize = 100;
/// Bytes of a refusal that are read.
const REFUSAL: u64 = 2048;

pub struct Failure {
    /// With no secret in it.
    pub cause: String,
    /// The wait that the service asks for.
    pub retry_after: Option<Duration>,
    /// The service will never take this message.
    pub is_final: bool,
    /// The chat's new number, if Telegram has made its group a supergroup.
    moved_to: Option<i64>,
}

enum Target {
    Command {
        command: Vec<String>,
        folder: PathBuf,
        /// The variables that hold the desk's secrets.
        secrets: Vec<String>,
    },
    Webhook {
        url: Secret,
        token: Option<Secret>,
    },
    Telegram {
        base: Secret,
        token: Secret,
        chat: Chat,
    },
}

/// Hands messages to one route's command, webhook or chat.
pub struct Sender {
    target: Target,
    agent: Option<Agent>,
}

/// A message as a line for people.
fn line(message: &Value) -> String {
    let text = |key: &str| message[key].as_str().map(printable);
    let sign = match (message["state"].as_str(), message["severity"].as_str()) {
        (Some("resolved"), _) => "✓",
        (_, Some("critical")) => "‼",
        (_, Some("warning")) => "▲",
        _ => "·",
    };
    let clock = message["time"]
        .as_str()
        .and_then(|time| time.get(11..16))
        .unwrap_or_default();
    let maker = text("maker")
        .map(|maker| format!("{maker}: "))
        .unwrap_or_default();
    let advice = text("advice")
        .map(|advice| format!(" → {advice}"))
        .unwrap_or_default();
    format!(
        "{sign} {clock} {maker}{}{advice}",
        text("text").unwrap_or_default()
    )
}

fn lines(messages: &[Value]) -> String {
    messages.iter().map(line).collect::<Vec<_>>().join("\n")
}

/// Telegram counts as UTF-16 does.
fn cut_for_telegram(text: &str) -> String {
    let mut length = 0;
    text.chars()
        .take_while(|letter| {
            length += letter.len_utf16();
            length <= TELEGRAM_LENGTH
        })
        .collect()
}

impl Sender {
    /// Reads the route's secrets. Files are named from the desk's folder.
    pub fn new(route: &Route, desk: &Desk) -> Result<Self> {
        let folder = &desk.folder;
        let secret = |variable: &Option<String>, file: &Option<PathBuf>| {
            Secret::read(
                variable.as_deref(),
                file.as_ref().map(|file| folder.join(file)).as_deref(),
            )
        };
        let url =
            secret(&route.url_env, &route.url_file)?.or(route.url.as_deref().map(Secret::new));
        let target = match (
            route.kind,
            url,
            secret(&route.token_env, &route.token_file)?,
            route.chat.clone(),
        ) {
            (RouteKind::Telegram, base, Some(token), Some(chat)) => Target::Telegram {
                base: base.unwrap_or(Secret::new(TELEGRAM)),
                token,
                chat,
            },
            (RouteKind::Webhook, Some(url), token, _) => Target::Webhook { url, token },
            _ => {
                return Ok(Self {
                    target: Target::Command {
                        command: route.command.clone(),
                        folder: folder.to_owned(),
                        secrets: desk.settings.secret_variables(),
                    },
                    agent: None,
                });
            }
        };
        // A redirect could take a token to another host.
        let proxy = match &target {
            Target::Telegram { base: url, .. } | Target::Webhook { url, .. } => {
                proxy_for(url.expose(), |name| std::env::var(name).ok())
            }
            Target::Command { .. } => None,
        };
        let config = Agent::config_builder()
            .proxy(proxy)
            .http_status_as_error(false)
            .max_redirects(0)
            .timeout_global(Some(TIMEOUT))
            .tls_config(tls(None)?);
        Ok(Self {
            target,
            agent: Some(config.build().into()),
        })
    }

    /// The least time from one delivery to the next.
    pub fn pause(&self) -> Duration {
        if matches!(self.target, Target::Telegram { .. }) {
            TELEGRAM_PAUSE
        } else {
            PAUSE
        }
    }

    /// The first of `waiting`, as many as fit into one delivery; at least one.
    pub fn burst<'a>(&self, waiting: impl Iterator<Item = &'a Value>) -> Vec<Value> {
        let mut length = 0;
        let fits = |(index, message): &(usize, &Value)| {
            length += line(message).encode_utf16().count() + 1;
            *index == 0
                || length <= TELEGRAM_LENGTH
                || !matches!(self.target, Target::Telegram { .. })
        };
        waiting
            .take(MOST_IN_A_BURST)
            .enumerate()
            .take_while(fits)
            .map(|(_, message)| message.clone())
            .collect()
    }

    pub fn send(&self, messages: &[Value]) -> Result<(), Failure> {
        match &self.target {
            Target::Command {
                command,
                folder,
                secrets,
            } => {
                let input = messages
                    .iter()
                    .map(|message| format!("{message}\n"))
                    .collect();
                run_command(command, folder, secrets, input).map_err(|cause| Failure {
                    cause,
                    retry_after: None,
                    is_final: false,
                    moved_to: None,
                })
            }
            Target::Webhook { url, token } => {
                let body = json!({ "format": 1, "text": lines(messages), "alerts": messages });
                let secrets: Vec<&Secret> = token.iter().chain([url]).collect();
                self.post(url.expose(), token.as_ref(), &body, &secrets)
            }
            Target::Telegram { base, token, chat } => {
                // With no `parse_mode`, no sign in a name is markup.
                let mut body = json!({ "chat_id": chat, "text": cut_for_telegram(&lines(messages)), "link_preview_options": { "is_disabled": true } });
                let url = format!(
                    "{}/bot{}/sendMessage",
                    base.expose().trim_end_matches('/'),
                    token.expose()
                );
                match self.post(&url, None, &body, &[token, base]) {
                    Err(Failure {
                        moved_to: Some(chat),
                        ..
                    }) => {
                        tracing::warn!(
                            chat,
                            "the Telegram group has moved; set the route's `chat` to its new number"
                        );
                        body["chat_id"] = chat.into();
                        self.post(&url, None, &body, &[token, base])
                    }
                    outcome => outcome,
                }
            }
        }
    }

    fn post(
        &self,
        url: &str,
        bearer: Option<&Secret>,
        body: &Value,
        secrets: &[&Secret],
    ) -> Result<(), Failure> {
        let hidden = |text: String| {
            let text = secrets
                .iter()
                .fold(text, |text, secret| secret.hidden_in(&text));
            printable(&text).chars().take(200).collect()
        };
        let Some(agent) = &self.agent else {
            return Ok(());
        };
        let mut request = agent.post(url).content_type("application/json");
        if let Some(token) = bearer {
            request = request.header("Authorization", format!("Bearer {}", token.expose()));
        }
        let sent = request.send(body.to_string());
        let mut response = sent.map_err(|error| Failure {
            cause: hidden(error.to_string()),
            retry_after: None,
            is_final: false,
            moved_to: None,
        })?;
        let status = response.status();
        if status.is_success() {
            return Ok(());
        }
        let mut said = Vec::new();
        // A refusal whose body cannot be read is a refusal all the same.
        let _ = response
            .body_mut()
            .as_reader()
            .take(REFUSAL)
            .read_to_end(&mut said);
        let by_header = response
            .headers()
            .get("retry-after")
            .and_then(|header| header.to_str().ok()?.parse().ok());
        let answer: Value = serde_json::from_slice(&said).unwrap_or_default();
        let by_body = || answer["parameters"]["retry_after"].as_u64();
        Err(Failure {
            moved_to: answer["parameters"]["migrate_to_chat_id"].as_i64(),
            cause: hidden(format!(
                "{status} {}",
                String::from_utf8_lossy(&said).trim()
            )),
            retry_after: by_header.or_else(by_body).map(Duration::from_secs),
            is_final: matches!(status.as_u16(), 400 | 413 | 422),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_burst_for_telegram_keeps_to_its_length_and_loses_no_message() {
        let target = Target::Telegram {
            base: Secret::new(TELEGRAM),
            token: Secret::new("t"),
            chat: Chat::Number(1),
        };
        let sender = Sender {
            target,
            agent: None,
        };
        let waiting = [900, 900, 900, 9000].map(|length| json!({ "text": "𝛔".repeat(length) }));
        let sizes = [0, 2, 3].map(|from| sender.burst(waiting[from..].iter()).len());
        assert_eq!(sizes, [2, 1, 1]);
        assert!(
            (4095..=4096).contains(
                &cut_for_telegram(&lines(&waiting[3..]))
                    .encode_utf16()
                    .count()
            )
        );
    }

    #[test]
    fn a_proxy_serves_its_own_scheme_and_never_this_machine() {
        let variable =
            |name: &str| (name == "HTTPS_PROXY").then(|| "http://proxy.example:3128".to_owned());
        let urls = [
            "https://hook.example/",
            "http://hook.example/",
            "https://127.0.0.1:9/",
            "https://localhost/",
        ];
        assert_eq!(
            urls.map(|url| proxy_for(url, variable).is_some()),
            [true, false, false, false]
        );
    }
}
