//! Files that are refused, or warned of.

use super::*;

#[test]
pub(super) fn bad_files_are_refused_with_their_line_and_cause() {
    let clean = log(DAY);
    let packed = zstd::encode_all(clean.as_bytes(), 0).unwrap();
    let bomb = zstd::encode_all(format!("{clean}{}", "\n".repeat(80 << 20)).as_bytes(), 0).unwrap();
    let cases: [(Vec<u8>, &str); 13] = [
        (
            clean.replace("12:00:00", "08:59:58.9").into(),
            "f:4: the record is out of order",
        ),
        (
            clean.replace("1892947028292400012", "1.89E+18").into(),
            "f:3: column `order`: `1.89E+18` is a number that a spreadsheet has rounded",
        ),
        (
            clean
                .replace("400011", "400000")
                .replace("400012", "400000")
                .into(),
            "f:2: the order or trade numbers, such as 1892947028292400000, have been rounded",
        ),
        (
            clean.replace("500.25,1200", "1e9,1200").into(),
            "f:2: column `price`: 1000000000 is too large",
        ),
        (
            clean.replace("1200", "99999999999999999999").into(),
            "f:2: column `qty`",
        ),
        (
            clean.replace("2026-03-02T09", "9999-03-02T09").into(),
            "f:2: column `time`: `9999-03-02` is outside the years",
        ),
        (
            clean.replace("cancel", "delete").into(),
            "f:5: column `event`: `delete` is not one of",
        ),
        (
            clean[..clean.find(",150").unwrap() + 3].into(),
            "f:3: the file is truncated",
        ),
        (packed[..packed.len() - 9].into(), "truncated or damaged"),
        (
            format!("{clean}{}", "x".repeat(2 << 20)).into(),
            "f:7: the line is longer than the limit",
        ),
        (bomb, "more than the limit of 500 times its size"),
        (
            "name,age,town,job\n1,2,3,4\n".into(),
            "f:1: not an order log that kvant knows",
        ),
        (
            fix(&["55=SFH6|150=F|37=1|31=1|32=1|38=0|151=0|14=0|527=1|60=20260302-09:00:00"])
                .into(),
            "f:1: the gate is in its \"trades only\" mode",
        ),
    ];
    for (bytes, expected) in cases {
        let error = read_bytes("f", &bytes).unwrap_err().to_string();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
pub(super) fn what_would_silently_fail_every_slot_is_named() {
    let codes = |desk: Fixture| {
        desk.report("2026-03-03")
            .notes()
            .into_iter()
            .map(|note| note.code)
            .collect::<Vec<_>>()
    };
    assert!(codes(Fixture::spy("").orders(&DAY.replace(",A,", ",,"))).contains(&"no_account"));
    let fills = |fee: i8| {
        format!(
            "11:00:00,A,SFH6,fill,1,buy,500,1,1,active,-4\n11:00:00,A,SFH6,fill,2,buy,500,1,2,active,{fee}"
        )
    };
    assert_eq!(
        [4, -4].map(|fee| codes(Fixture::spy("").orders(&fills(fee))).contains(&"negative_fee")),
        [true, false]
    );
    assert_is_the_day(
        &Fixture::spy("")
            .marks("2026-03-01,SFH6,settlement,0")
            .orders(&DAY.replace("500.25,1200", "500.25000000000006,1200")),
    );
    let error = read_bytes("q", QUIK_ORDERS.replace("Снята (время)", "x").as_bytes()).unwrap_err();
    assert!(
        error
            .to_string()
            .contains("needs the column «Снята (время)»")
    );
}

#[test]
pub(super) fn a_long_qsh_log_is_read_whole_and_a_cut_one_is_refused() {
    // The first frame sets the time to 2026-03-02 10:00 and the price to 600 steps.
    let mut bytes = b"QScalp History Data\x04\0\0\0\0\0\0\0\0\0\0\x01\x70\x0Ba:S::1:0.25".to_vec();
    let millis =
        62_135_596_800_000 + crate::testing::time("2026-03-02T10:00:00").nanos() / 1_000_000;
    bytes.extend(b"\0\x0F\x94\0\xFF\xFF\xFF\x7F");
    bytes.extend(
        (0..7).map(|group| (millis >> (7 * group)) as u8 & 0x7F | if group < 6 { 0x80 } else { 0 }),
    );
    bytes.extend(b"\x01\xD8\x04\x07");
    // A millisecond later the last order is cancelled, and the next is added 300 numbers on.
    bytes.extend(b"\0\x01\x90\x20\x01\0\x02\x94\0\xAC\x02".repeat(50_000));
    let events = read_bytes("f", &bytes).unwrap();
    let last = events.last().unwrap();
    let Action::Add(new) = last.action else {
        panic!("{last:?}")
    };
    assert_eq!(
        format!(
            "{} {} {} {} {}",
            last.origin, last.time, new.order, new.price, new.qty
        ),
        "f:100001 2026-03-02T10:00:50 15000001 150 7"
    );
    assert_eq!(events.len(), 100_001);
    let error = read_bytes("f", &bytes[..bytes.len() - 1]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "f:100001: the file is truncated: it ends inside a frame"
    );
}
