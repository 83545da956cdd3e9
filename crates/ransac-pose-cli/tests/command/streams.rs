//! Endless input ends in a message, under a cap on memory.

use crate::Folder;

fn refuses(script: &str, cause: &str) {
    Folder::new().refuses(&format!("ulimit -v 2000000; {script}"), cause);
}

#[test]
#[ignore = "takes over a minute without optimisation"]
fn endless_matches_reach_the_limit() {
    refuses("yes 1,2,3,4,5 | estimate -", "limit of 20000000 matches");
}

#[test]
fn endless_matches_outgrow_a_small_cap() {
    refuses("ulimit -v 50000; yes 1,2,3,4,5 | estimate -", "do not fit in memory");
}

#[test]
fn an_endless_line_or_cell() {
    refuses("yes 1, | tr -d '\\n' | estimate -", "64 KiB");
    refuses("{ cat m.csv; echo '\"'; yes; } | estimate -", "never closed");
}

#[test]
fn endless_lines_without_data() {
    refuses("yes '' | estimate -", "hold no data");
    refuses("yes '#' | estimate -", "no matches");
    refuses("{ cat m.csv; yes '#'; } | estimate -", "hold no data");
    refuses("yes '#' | evaluate - m.csv", "hold no data");
}

#[test]
fn an_endless_list() {
    refuses("ln -sf /dev/stdin q/queries.txt; { echo a $CAMERA; yes a; } | localize q -o out", "1000000 entries");
}
