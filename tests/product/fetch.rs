//! `kvant fetch` against a server of the test's own.

use crate::support::web::Web;
use crate::support::{Desk, Running, assert_has, eventually};

const LIST: &str = r#"{"securities": {"columns": ["SECID", "SHORTNAME", "ASSETCODE", "LASTTRADEDATE", "MINSTEP", "PREVSETTLEPRICE"],
    "data": [["SFH6", "SPYF-3.26", "SPYF", "2026-03-20", 0.01, 601.25], ["SFM6", "SPYF-6.26", "SPYF", "2026-06-19", 0.01, 605]]}}"#;

/// The list, and a history with one contract on each page and no cursor.
fn futures(path: &str) -> (u16, Vec<u8>) {
    let Some((_, query)) = path.split_once("?date=") else {
        return (200, LIST.into());
    };
    let rows = match query.rsplit_once("start=").unwrap().1 {
        "0" => format!(r#"["{}", "SFH6", 601.25]"#, &query[..10]),
        "1" => format!(r#"["{}", "SFM6", 605]"#, &query[..10]),
        _ => String::new(),
    };
    (200, format!(r#"{{"history": {{"columns": ["TRADEDATE", "SECID", "SETTLEPRICE"], "data": [{rows}]}}}}"#).into())
}

fn fetch(web: &Web, more: &str) -> String {
    format!(
        "fetch desk --base-url {} --date 2026-03-04 --backoff 0.001 {more}",
        web.address
    )
}

#[test]
fn history_is_paged_and_not_asked_for_twice() {
    let desk = Desk::spy("");
    let web = Web::start(futures);
    desk.says(&fetch(&web, ""));
    let marks = desk.read("marks.csv");
    let asked = web.asked().len();
    assert_has(
        &marks,
        &[
            "2026-02-02,SPYF-3.26,settlement,601.25",
            "2026-03-03,SPYF-6.26,settlement,605",
        ],
    );
    desk.says(&fetch(&web, ""));
    assert_eq!(
        (desk.read("marks.csv"), web.asked().len()),
        (marks, asked + 1)
    );
}

#[test]
fn throttling_and_silence_are_waited_out() {
    let mut troubles = vec![429, 0, 403, 503];
    let desk = Desk::spy("");
    let web = Web::start(move |path| {
        troubles
            .pop()
            .map_or_else(|| futures(path), |status| (status, Vec::new()))
    });
    desk.says(&fetch(&web, "--timeout 1 --retries 9"));
    assert_has(
        &desk.read("marks.csv"),
        &["2026-03-03,SPYF-3.26,settlement,601.25"],
    );
}

#[test]
fn a_service_that_fails_is_named_and_the_desk_is_left_as_it_was() {
    for (status, body, cause) in [
        (429, "", "tried 3 times"),
        (404, "no such\n engine", "404 Not Found: no such engine"),
        (200, "<html>Subscribe</html>", "HTML"),
    ] {
        let desk = Desk::spy("");
        let web = Web::start(move |_| (status, body.into()));
        let before = desk.contents("");
        assert_has(
            &desk.refuses(&fetch(&web, "--retries 2")),
            &["forts/securities.json", cause],
        );
        assert_eq!(desk.contents(""), before);
    }
}

#[test]
fn a_proxy_is_asked_in_place_of_the_service() {
    let desk = Desk::spy("");
    let web = Web::start(futures);
    let proxy = Web::start(|_| (407, Vec::new()));
    desk.refuses(&fetch(
        &web,
        &format!("--retries 0 --proxy {}", proxy.address),
    ));
    assert_eq!((web.asked().len(), proxy.asked().len()), (0, 1));
}

#[test]
fn every_goes_on_after_a_failure() {
    let desk = Desk::spy("");
    let web = Web::start(|_| (404, Vec::new()));
    let _fetching = Running::start(&mut desk.command(&format!(
        "fetch desk --base-url {} --every 0.01",
        web.address
    )));
    eventually(true, || web.asked().len() > 2);
}

/// Gold as the service has it: under another code, with an option that has expired and one that needs describing.
fn gold(path: &str) -> (u16, Vec<u8>) {
    let listed = |rows: &str| {
        let columns = r#"["SECID", "SHORTNAME", "ASSETCODE", "UNDERLYINGASSET", "LASTTRADEDATE", "MINSTEP", "OPTIONTYPE", "STRIKE"]"#;
        format!(r#"{{"securities": {{"columns": {columns}, "data": [{rows}]}}}}"#)
    };
    let history = |rows: &str| {
        let columns =
            r#"["TRADEDATE", "SECID", "SHORTNAME", "ASSETCODE", "SETTLEPRICE", "THEOR_PRICE"]"#;
        format!(r#"{{"history": {{"columns": {columns}, "data": [{rows}]}}}}"#)
    };
    let body = match path {
        "/engines/futures/markets/options/securities.json" => listed(
            r#"["GL10500CC6B", "GLP110326CE10500", "GL", "GLDRUB_TOM", "2026-03-11", 0.1, "C", 10500],
               ["GL0CC6B", "GLP110326CE0", "GL", "GLDRUB_TOM", "2026-03-11", 0.1, "C", 0],
               ["GL10500BC6", "GL-3.26M190326CA10500", "GL", "GLH6", "2026-03-19", 0.1, "C", 10500]"#,
        ),
        _ if path.contains("securities.json?assets=") => listed(""),
        _ if path.ends_with("date=2026-02-27&assetcode=GL&start=0") => history(
            r#"["2026-02-27", "GL10400CC6A", "GLP030326CE10400", "GL", 151.5, 151], ["2026-02-27", "GL10450CC6A", null, "GL", 120, 121]"#,
        ),
        _ if path.starts_with("/history") => history(""),
        "/securities/GL10450CC6A.json" => r#"{"description": {"columns": ["name", "value"], "data": [["SECID", "GL10450CC6A"],
            ["ASSETCODE", "GL"], ["LSTTRADE", "2026-03-03"], ["STRIKE", "10450"], ["OPTIONTYPE", "C"]]}}"#.to_owned(),
        "/apps/option-calc/v1/assets" => r#"[{"asset_code": "GLDRUB_TOM", "asset_type": "futures"}, {"asset_code": "GLDRUB_TOM", "asset_type": "commodity"}]"#.to_owned(),
        _ if path.ends_with("/GLDRUB_TOM/optionseries?asset_type=commodity") => r#"[{"optionseries_code": "S", "asset_code": "GLDRUB_TOM",
            "series_type": "M", "expiration_date": "2026-03-11", "central_strike": 10450.0, "updatetime": "2026-03-03T23:45:00"}]"#.to_owned(),
        _ if path.ends_with("/S/optionboard?asset_type=commodity") => r#"{"call": [{"secid": "GL10500CC6B", "strike": 10500, "volatility": 21.5, "vega": 5.8},
            {"secid": "GL0CC6B", "strike": 0, "volatility": 90, "vega": 0.0}]}"#.to_owned(),
        _ => return (422, r#"{"detail": "Specify asset_type"}"#.into()),
    };
    (200, body.into())
}

#[test]
fn gold_is_found_by_its_underlying_with_its_series_greeks_and_past() {
    let desk = Desk::empty();
    desk.says("init desk --program gold-options");
    let web = Web::start(gold);
    let ran = desk.run(&fetch(&web, ""));
    assert_has(&ran.err, &["up to 15 min old"]);
    assert_eq!(ran.status, 0, "{}", ran.err);
    assert_has(
        &desk.read("marks.csv"),
        &[
            "2026-03-03T23:45:00,GLDRUB:2026-03-11,central_strike,10450",
            "2026-03-03T23:45:00,GLP110326CE10500,iv,0.215",
            "CE10500,vega,5.8",
            "CE0,vega,0",
            "2026-02-27,GLP030326CE10400,settlement,151.5",
            "2026-02-27,GL10450CC6A,settlement,120",
        ],
    );
    let listed = desk.read("instruments.csv");
    assert_has(
        &listed,
        &[
            "CE0,GLDRUB,call,2026-03-11,0.1,0,monthly,GLDRUB_TOM",
            "CE10400,GLDRUB,call,2026-03-03,0.1,10400,,GLDRUB_TOM",
            "GL10450CC6A,GLDRUB,call,2026-03-03,0.1,10450",
        ],
    );
    assert!(
        !listed.contains("GL-3.26"),
        "an option on the future is another asset's"
    );
}

#[test]
fn a_socks_proxy_carries_the_requests() {
    use std::io::{Read, Write};
    let desk = Desk::spy("");
    let web = Web::start(futures);
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let proxy = listener.local_addr().unwrap();
    let service = web.address.replace("http://", "");
    let (carried, count) = std::sync::mpsc::channel();
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            // RFC 1928: the methods, then a request for an IPv4 address.
            let mut bytes = [0; 10];
            client.read_exact(&mut bytes[..2]).unwrap();
            let methods = usize::from(bytes[1]);
            client.read_exact(&mut bytes[..methods]).unwrap();
            client.write_all(&[5, 0]).unwrap();
            client.read_exact(&mut bytes).unwrap();
            client.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
            carried.send(()).unwrap();
            let mut server = std::net::TcpStream::connect(&service).unwrap();
            let mut ends = (client.try_clone().unwrap(), server.try_clone().unwrap());
            std::thread::spawn(move || std::io::copy(&mut ends.0, &mut ends.1));
            let _ = std::io::copy(&mut server, &mut client);
        }
    });
    desk.says(&fetch(&web, &format!("--proxy socks5://{proxy}")));
    assert_eq!(count.try_iter().count(), web.asked().len());
    assert_has(&desk.read("marks.csv"), &["SPYF-3.26,settlement,601.25"]);
}

#[test]
fn a_days_later_volatilities_get_a_file_of_their_own_and_only_near_the_ladder() {
    let desk = Desk::empty();
    desk.says("init desk --program gold-options");
    let strikes = || (10_000..=11_500).step_by(50);
    let listed = strikes().map(|strike| format!("C{strike},GLDRUB,call,2026-03-11,0.1,{strike}\n"));
    desk.write(
        "instruments.csv",
        "symbol,asset,kind,expiry,tick,strike\n".to_owned() + &listed.collect::<String>(),
    );
    desk.write(
        "marks.csv",
        "time,symbol,field,value\n2026-03-01,GLDRUB:2026-03-11,central_strike,10500\n",
    );
    let import = |clock: &str, volatility: u8| {
        let rows: Vec<String> = strikes()
            .map(|strike| format!(r#"["C{strike}", {strike}, {volatility}]"#))
            .collect();
        let board = format!(
            r#"{{"call": {{"columns": ["SECID", "STRIKE", "VOLAT"], "data": [{}]}}}}"#,
            rows.join(",")
        );
        desk.write("board.json", board);
        desk.says(&format!(
            "import desk desk/board.json --date 2026-03-02T{clock}"
        ))
    };
    assert_has(&import("10:00", 20), &["marks: 31 added"]);
    // Five strikes on each side of the centre are owed, and four more are near.
    assert_has(
        &import("10:01", 21),
        &["marks/2026-03-02.iss.csv: 19 added"],
    );
    assert_has(
        &import("10:01", 22),
        &["marks/2026-03-02.iss.csv: 0 added, 19 updated"],
    );
    let later = desk.read("marks/2026-03-02.iss.csv");
    assert_eq!(
        ["C10950,iv,0.22", "C11000"].map(|row| later.contains(row)),
        [true, false]
    );
    assert_eq!(desk.read("marks.csv").matches(",iv,0.2,").count(), 31);
}

#[test]
fn an_imported_future_that_is_no_longer_listed_expired_with_its_last_price() {
    let desk = Desk::empty();
    desk.says("init desk --program spy-futures");
    let history = |rows: &str| {
        let columns = r#"["TRADEDATE", "SECID", "SHORTNAME", "ASSETCODE", "SETTLEPRICE"]"#;
        desk.write(
            "history.json",
            format!(r#"{{"history": {{"columns": {columns}, "data": [{rows}]}}}}"#),
        );
        desk.says("import desk desk/list.json desk/history.json");
        desk.read("instruments.csv")
    };
    let columns = r#"["SECID", "SHORTNAME", "ASSETCODE", "LASTTRADEDATE"]"#;
    let june = r#"["SFM6", "SPYF-6.26", "SPYF", "2026-06-19"]"#;
    desk.write(
        "list.json",
        format!(r#"{{"securities": {{"columns": {columns}, "data": [{june}]}}}}"#),
    );
    let march = r#"["2026-03-20", "SFH6", "SPYF-3.26", "SPYF", 600]"#;
    assert!(
        !history(march).contains("SPYF-3.26"),
        "the history may just end there"
    );
    let both = history(&format!(
        r#"{march}, ["2026-03-23", "SFM6", "SPYF-6.26", "SPYF", 601]"#
    ));
    assert_has(&both, &["SPYF-3.26,SPYF,future,2026-03-20"]);
}

#[test]
fn one_description_serves_a_whole_series_and_strikes_keep_their_fractions() {
    let desk = Desk::empty();
    desk.write(
        "desk.toml",
        "[[maker]]\nname = 'a'\nprograms = ['brent-options']\naccounts = ['A']\n",
    );
    let web = Web::start(|path| {
        let block = |name: &str, columns: &str, rows: &str| {
            format!(r#"{{"{name}": {{"columns": [{columns}], "data": [{rows}]}}}}"#)
        };
        let body = if path.starts_with("/engines") {
            let columns = r#""SECID", "SHORTNAME", "ASSETCODE", "UNDERLYINGASSET", "LASTTRADEDATE", "MINSTEP", "OPTIONTYPE", "STRIKE""#;
            block(
                "securities",
                columns,
                r#"["BR70BC6", "BR-4.26M260326CA70", "BR", "BRJ6", "2026-03-26", 0.01, "C", 70]"#,
            )
        } else if path.starts_with("/history") {
            let codes = (0..40).flat_map(|step| {
                ["C", "O"].map(|month| format!("BR{}B{month}6A", 60.0 + f64::from(step) / 2.0))
            });
            let rows: Vec<String> = codes
                .map(|code| format!(r#"["2026-02-27", "{code}", 1.5, 1.5]"#))
                .collect();
            let is_first_page = path.contains("2026-02-27") && path.ends_with("start=0");
            block(
                "history",
                r#""TRADEDATE", "SECID", "SETTLEPRICE", "THEOR_PRICE""#,
                &if is_first_page {
                    rows.join(",")
                } else {
                    String::new()
                },
            )
        } else if path == "/securities/BR60.5BC6A.json" {
            let rows = r#"["SECID", "BR60.5BC6A"], ["SHORTNAME", "BR-4.26M030326CA60.5"], ["ASSETCODE", "BR"], ["LSTTRADE", "2026-03-03"], ["STRIKE", "60.5"], ["OPTIONTYPE", "C"]"#;
            block("description", r#""name", "value""#, rows)
        } else {
            return (404, Vec::new());
        };
        (200, body.into())
    });
    desk.run(&fetch(&web, ""));
    assert_eq!(
        web.asked()
            .iter()
            .filter(|asked| asked.path.starts_with("/securities/"))
            .count(),
        1
    );
    assert_eq!(desk.read("instruments.csv").matches("M030326").count(), 80);
    assert_has(
        &desk.read("instruments.csv"),
        &["BR-4.26M030326PA72.5,BR,put,2026-03-03,0.01,72.5"],
    );
    assert_has(
        &desk.read("marks.csv"),
        &["2026-02-27,BR-4.26M030326PA72.5,settlement,1.5"],
    );
}
