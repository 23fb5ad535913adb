//! The signs that a picture draws as shapes, since fonts leave gaps in frames and may lack braille.

/// A cell of the picture, in pixels.
pub const CELL: (usize, usize) = (9, 19);

/// An SVG element for `count` of `sign` in a row from a cell's corner, if it is one of those.
pub fn shape(sign: char, count: usize, (x, y): (usize, usize), ink: &str) -> Option<String> {
    let width = CELL.0 * count;
    let height = CELL.1;
    let block = |top: usize, opacity: &str| {
        let y = y + top;
        let height = height - top - 2;
        format!(
            "<rect x=\"{x}\" y=\"{y}\" width=\"{width}\" height=\"{height}\" fill=\"{ink}\" opacity=\"{opacity}\"/>"
        )
    };
    let stroke = |thickness: usize, path: &str| {
        format!(
            "<path d=\"M{x} {y}{path}\" stroke=\"{ink}\" stroke-width=\"{thickness}\" fill=\"none\"/>"
        )
    };
    Some(match sign {
        '█' => block(2, "1"),
        '▒' => block(2, "0.55"),
        '░' => block(2, "0.4"),
        '▄' => block(height / 2, "1"),
        '─' => stroke(1, &format!("m0 9.5h{width}")),
        '━' => stroke(2, &format!("m0 9.5h{width}")),
        '│' => stroke(1, "m4.5 0v19"),
        '┃' => stroke(3, "m4.5 0v19"),
        '┤' => stroke(1, "m4.5 0v19m0-9.5h-4.5"),
        '╭' | '┌' => stroke(1, "m9 9.5q-4.5 0-4.5 4.5v5"),
        '╮' | '┐' => stroke(1, "m0 9.5q4.5 0 4.5 4.5v5"),
        '╰' | '└' => stroke(1, "m9 9.5q-4.5 0-4.5-4.5v-5"),
        '╯' | '┘' => stroke(1, "m0 9.5q4.5 0 4.5-4.5v-5"),
        '\u{2800}'..='\u{28ff}' => format!("<path d=\"{}\" fill=\"{ink}\"/>", braille(sign, x, y)),
        _ => return None,
    })
}

fn braille(sign: char, x: usize, y: usize) -> String {
    // The column and the row of each bit's dot.
    const DOTS: [(u8, u8); 8] = [
        (0, 0),
        (0, 1),
        (0, 2),
        (1, 0),
        (1, 1),
        (1, 2),
        (0, 3),
        (1, 3),
    ];
    let raised = DOTS
        .into_iter()
        .enumerate()
        .filter(|(bit, _)| u32::from(sign) >> bit & 1 == 1);
    let dots = raised.map(|(_, (column, row))| {
        format!(
            "M{x} {y}m{} {}h2.6v2.6h-2.6z",
            1.0 + f32::from(column) * 4.5,
            1.0 + f32::from(row) * 4.75
        )
    });
    dots.collect()
}
