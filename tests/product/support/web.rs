//! A web server on loopback that answers as a test tells it to.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::Instant;

pub struct Web {
    pub address: String,
    asked: Arc<Mutex<Vec<Asked>>>,
}

#[derive(Clone)]
pub struct Asked {
    pub path: String,
    pub head: String,
    pub body: String,
    pub when: Instant,
}

impl Web {
    /// `answer` is given a path with its query, and gives a status and a body. With status 0 there is only silence.
    pub fn start(mut answer: impl FnMut(&str) -> (u16, Vec<u8>) + Send + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let web = Self {
            address: format!("http://{}", listener.local_addr().unwrap()),
            asked: Arc::default(),
        };
        let asked = web.asked.clone();
        std::thread::spawn(move || {
            let mut ignored = Vec::new();
            for mut client in listener.incoming().flatten() {
                let mut reader = BufReader::new(&client);
                let head: Vec<String> = reader
                    .by_ref()
                    .lines()
                    .map_while(Result::ok)
                    .take_while(|line| !line.is_empty())
                    .collect();
                let path = head
                    .join(" ")
                    .split(' ')
                    .nth(1)
                    .unwrap_or_default()
                    .to_owned();
                let length = head.iter().find_map(|line| {
                    line.to_lowercase()
                        .strip_prefix("content-length: ")?
                        .parse()
                        .ok()
                });
                let mut body = String::new();
                let _ = reader.take(length.unwrap_or(0)).read_to_string(&mut body);
                asked.lock().unwrap().push(Asked {
                    path: path.clone(),
                    head: head.join("\n"),
                    body,
                    when: Instant::now(),
                });
                match answer(&path) {
                    (0, _) => ignored.push(client),
                    (status, body) => {
                        let head = format!(
                            "HTTP/1.1 {status} -\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
                            body.len()
                        );
                        let _ = client.write_all(&[head.as_bytes(), &body].concat());
                    }
                }
            }
        });
        web
    }

    pub fn asked(&self) -> Vec<Asked> {
        self.asked.lock().unwrap().clone()
    }
}
