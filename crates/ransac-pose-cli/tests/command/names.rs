//! From a query's name to its file, and to its line in the results.

use crate::{CAMERA, Folder, matches};

#[test]
fn base_names_are_written_on_request_and_evaluated_either_way() {
    let folder = Folder::new();
    folder.write("q/query/day/a.csv", folder.read("m.csv"));
    folder.write("q/queries.txt", format!("query/day/a.jpg {CAMERA}\n"));
    folder.run("localize q -o long && localize q -o short --base-names", 0);
    assert!(folder.read("long").starts_with("query/day/a.jpg ") && folder.read("short").starts_with("a.jpg "));
    for script in ["evaluate long short", "evaluate short long"] {
        assert!(folder.run(script, 0).contains("1, of which 0 missing"));
    }
    assert!(folder.run("sed s/day/night/ long > night; evaluate long night", 0).contains("1 missing"));
    folder.refuses("cat long night > both; evaluate short both", "a.jpg may be");
    folder.refuses("evaluate both short", "a.jpg may be");
    folder.refuses("echo night/a.jpg $CAMERA >> q/queries.txt; localize q -o short --base-names", "both be written");
}

#[test]
fn an_array_gives_the_pose_of_its_table() {
    let folder = Folder::new();
    let header = b"{'descr': '<f8', 'fortran_order': False, 'shape': (5, 6, 5)}\n";
    let numbers: Vec<_> = matches().flatten().flat_map(f64::to_le_bytes).collect();
    folder.write("q/b.npy", [&b"\x93NUMPY\x01\0"[..], &[header.len() as u8, 0], header, &numbers].concat());
    folder.run("localize q -o text && rm q/b.csv && localize q -o array && cmp text array", 0);
    folder.run("estimate m.csv --json > text && cat q/b.npy | estimate - --json > array && cmp text array", 0);
}

#[test]
fn inliers_are_numbered_as_the_rows_of_the_file() {
    let printed = Folder::new().run("{ echo 10.5,20.5,,,; cat m.csv; } | estimate - --json", 0);
    assert!(printed.contains(r#""num_matches":31"#) && printed.contains(r#""inliers":[false,true"#), "{printed}");
}
