//! The FIX client against QuickFIX, an engine that shares no code with it. These need `g++` and `libquickfix-dev`.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use crate::crashes::survives_kills;
use crate::support::orders::{self, Record};
use crate::support::{Desk, Running, assert_has, eventually};

const END: &str = "--until 2026-03-02T18:53:20";

static ACCEPTOR: LazyLock<PathBuf> = LazyLock::new(|| {
    let binary = Path::new(env!("CARGO_TARGET_TMPDIR")).join("acceptor");
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fix/acceptor.cpp");
    let mut compiler = Command::new("g++");
    compiler
        .args(["-std=c++14", "-Wno-deprecated", "-o"])
        .args([&binary, &source])
        .args(["-lquickfix", "-pthread"]);
    assert!(compiler.status().unwrap().success());
    binary
});

struct Gate {
    process: Running,
    address: String,
}

impl Gate {
    fn start(password: &str) -> Self {
        let mut process = Running::start(Command::new(&*ACCEPTOR).arg(password));
        let address = process.says("port").replace("port ", "127.0.0.1:");
        Self { process, address }
    }

    fn desk(&self, more: &str) -> Desk {
        let dialect = if more.contains("password") {
            "stock"
        } else {
            "derivatives"
        };
        Desk::spy(&format!(
            "[[feed]]\nkind = \"fix\"\nname = \"gate\"\ndialect = \"{dialect}\"\naddress = \"{}\"\nsender = \"KVANT\"\n\
             target = \"GATE\"\nreconnect = 0.02\nheartbeat = 4\n{more}",
            self.address
        ))
    }

    fn report(&mut self, records: &[Record]) {
        self.process.tell(
            &records
                .iter()
                .map(|record| format!("report {}\n", record.fix()))
                .collect::<String>(),
        );
    }
}

/// A gate with the morning's reports to resend, a desk that has journaled them, and the rest of the day.
fn mid_session() -> (Gate, Desk, Running, Vec<Record>) {
    let mut gate = Gate::start("");
    let mut day = orders::requoting(2, &[2], 100);
    let rest = day.split_off(100);
    let desk = gate.desk("");
    gate.report(&day);
    let mut live = desk.live();
    live.says("feed gate: live");
    eventually(day.len(), || {
        desk.contents("orders").matches("SPYF").count()
    });
    (gate, desk, live, rest)
}

#[track_caller]
fn ends_whole(desk: &Desk) {
    let day = orders::requoting(2, &[2], 100);
    desk.journals(&orders::last_of(&day));
    eventually(Desk::with_log(&orders::csv(&day)).results(END), || {
        desk.results(END)
    });
    assert_eq!(desk.contents("orders").matches("SPYF").count(), day.len());
}

#[test]
#[ignore = "needs QuickFIX"]
fn a_dropped_link_is_healed_by_a_resend() {
    let (mut gate, desk, live, rest) = mid_session();
    gate.process.says("got 2");
    gate.process.tell("drop\n");
    gate.report(&rest);
    gate.process.says("logon");
    gate.process.says("got 2");
    ends_whole(&desk);
    assert_has(&desk.contents("orders"), &[",gap,", ",heal,"]);
    live.stop();
    gate.process.says("got 5");
    assert!(!gate.process.finish().contains("application"));
}

#[test]
#[ignore = "needs QuickFIX"]
fn our_numbers_are_filled_up_to_once_and_go_on_after_a_restart() {
    let mut gate = Gate::start("");
    let desk = gate.desk("next_number = 50\n");
    let day = orders::requoting(2, &[2], 100);
    let mut sent = 0;
    for part in day.chunks(day.len().div_ceil(3)) {
        gate.report(part);
        sent += part.len();
        let mut live = desk.live();
        live.says("feed gate: live");
        eventually(sent, || desk.contents("orders").matches("SPYF").count());
        live.stop();
        gate.process.says("logout");
    }
    ends_whole(&desk);
    // A gap fill that fell short would be asked for again, and one that went too far would bar the next logon.
    assert_eq!(gate.process.finish().matches("got 4").count(), 1);
}

#[test]
#[ignore = "needs QuickFIX"]
fn a_gate_that_might_have_reset_its_numbers_and_has_not_leaves_nothing_unknown() {
    let (mut gate, desk, live, rest) = mid_session();
    live.stop();
    // The journal's position ends with when the gate was last heard, which becomes another day.
    let name = "orders/2026-03-02.gate.000001.csv";
    let journal = desk.read(name);
    desk.write(name, format!("{}:0\n", journal.rsplit_once(':').unwrap().0));
    gate.process.says("logout");
    gate.report(&rest);
    let _live = desk.live();
    ends_whole(&desk);
}

#[test]
#[ignore = "needs QuickFIX"]
fn garbage_on_the_wire_loses_nothing() {
    let (mut gate, desk, _live, rest) = mid_session();
    for part in rest.chunks(60) {
        gate.process.tell("garbage\n");
        gate.report(part);
    }
    ends_whole(&desk);
}

#[test]
#[ignore = "needs QuickFIX"]
fn a_sequence_reset_over_reports_leaves_their_time_unknown() {
    let (mut gate, desk, mut live, rest) = mid_session();
    gate.process.tell("skip 40\n");
    gate.report(&rest[40..]);
    live.says("the gate skips messages");
    desk.journals(&orders::last_of(&rest));
    assert_has(
        &desk.contents("orders"),
        &[",gap,", ",resume,", ",partial,"],
    );
    assert!(!desk.contents("orders").contains(",heal,"));
    assert!(desk.first_slot(END)[1].parse::<f64>().unwrap() > 3600.0);
}

#[test]
#[ignore = "needs QuickFIX"]
fn a_gate_that_numbers_a_new_day_from_one_is_followed() {
    let (mut gate, desk, _live, rest) = mid_session();
    gate.report(&rest);
    ends_whole(&desk);
    let next = orders::requoting(3, &[2, 3], 50);
    let next: Vec<_> = next
        .into_iter()
        .filter(|record| record.csv().starts_with("2026-03-03"))
        .collect();
    gate.process.tell("renumber\n");
    gate.report(&next);
    let log = orders::csv(&orders::requoting(2, &[2], 100)) + &orders::csv(&next);
    let until = "--until 2026-03-03T18:53:20";
    let slot = |desk: &Desk| desk.results(until)[0]["slots"][1].clone();
    eventually(slot(&Desk::with_log(&log)), || slot(&desk));
}

#[test]
#[ignore = "needs QuickFIX"]
fn a_refused_logon_is_an_alert_and_no_password_is_kept() {
    let mut gate = Gate::start("s3cretword");
    let desk = gate.desk("password_file = \"../password\"\n");
    // On the stock gate, tag 336 would be a board and not a session.
    for record in orders::requoting(2, &[2], 100) {
        let report = record.fix().replace("336=7402|", "");
        gate.process.tell(&format!("report {report}\n"));
    }
    desk.write("../password", "wr0ngword\n");
    let mut live = desk.live();
    gate.process.says("refused");
    live.says("Rejected Logon Attempt: wrong password");
    let mut said = live.stop();
    desk.write("../password", "s3cretword\n");
    let mut live = desk.live();
    live.says("feed gate: live");
    ends_whole(&desk);
    said += &(live.stop() + &desk.contents(""));
    assert!(!said.contains("s3cretword") && !said.contains("wr0ngword"));
}

#[test]
#[ignore = "needs QuickFIX"]
fn the_backup_address_is_used_when_the_first_hangs_up() {
    let mut gate = Gate::start("");
    let dead = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let backup = std::mem::replace(&mut gate.address, dead.local_addr().unwrap().to_string());
    std::thread::spawn(move || dead.incoming().for_each(drop));
    let desk = gate.desk(&format!("backup = \"{backup}\"\n"));
    gate.report(&orders::requoting(2, &[2], 100));
    let _live = desk.live();
    ends_whole(&desk);
}

#[test]
#[ignore = "needs QuickFIX"]
fn a_killed_recorder_loses_and_doubles_nothing() {
    let mut gate = Gate::start("");
    let records = orders::requoting(1, &[2, 3, 4], 500);
    let desk = gate.desk("");
    // A pending order is no record, but shows that the gate has the day from its start.
    gate.process.tell("report 150=A|60=20260302-06:00:00\n");
    survives_kills(&desk, &records, |piece, _| gate.report(piece));
}
