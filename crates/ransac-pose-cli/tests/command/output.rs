//! Output harms no input, and nothing that a redirection holds.

use crate::{CAMERA, Folder};

#[test]
fn output_is_added_to_what_a_redirection_holds() {
    for script in [
        "localize q -o /dev/stdout >> all.txt",
        "localize q -o /dev/fd/1 1<> all.txt",
        "localize q -o /proc/self/fd/7 7>> all.txt",
        "localize q -o /dev/stderr 2>> all.txt",
        "localize q -o all.txt >> all.txt",
        "localize q -o all.txt 5>> all.txt",
        "ln -s /dev/fd/3 link; localize q -o link 3>> all.txt",
        "{ echo earlier; localize q -o /dev/stdout; echo later; } > all.txt",
    ] {
        let folder = Folder::new();
        folder.write("all.txt", "earlier\n");
        folder.run(script, 0);
        let all = folder.read("all.txt");
        assert!(all.starts_with("earlier\na ") && all.contains("\nb "), "{script}\n{all}");
    }
    let folder = Folder::new();
    folder.run("echo earlier > all.txt; estimate m.csv --plot /dev/stdout >> all.txt", 0);
    assert!(folder.read("all.txt").starts_with("earlier\n<svg") && folder.read("all.txt").contains("30 of 30"));
}

#[test]
fn no_name_for_an_input_is_written() {
    for script in [
        "estimate - --plot m.csv < m.csv",
        "estimate - --plot /dev/stdin < m.csv",
        "estimate /dev/stdin --plot m.csv < m.csv",
        "estimate /dev/fd/3 --plot m.csv 3< m.csv",
        "estimate m.csv --plot /dev/fd/3 3>> m.csv",
        "cat m.csv | estimate - --plot m.csv",
        "ln m.csv link.svg; estimate m.csv --plot link.svg",
        "ln -s m.csv link.svg; estimate - --plot link.svg < m.csv",
        "estimate m.csv >> m.csv",
        "estimate - < m.csv 1<> m.csv",
        "evaluate m.csv m.csv >> m.csv",
        "ln -sf ../m.csv q/a.csv; localize q -o m.csv",
        "ln -f m.csv q/a.csv; localize q -o /dev/stdout >> m.csv",
    ] {
        let folder = Folder::new();
        let before = folder.read("m.csv");
        folder.refuses(script, "the input");
        assert_eq!(folder.read("m.csv"), before, "{script}");
    }
}

#[test]
fn the_matches_of_a_malformed_query_are_an_input_too() {
    for line in ["b PINHOLE 1280", "b,PINHOLE 1 2", "# b", "bPINHOLE 1280 960 1000 1000 640 480"] {
        let folder = Folder::new();
        folder.write("q/queries.txt", format!("a {CAMERA}\n{line}\n"));
        folder.refuses("localize q -o q/b.csv", "part of the input");
        folder.refuses("ln q/b.csv link; localize q -o link", "part of the input");
        assert_eq!(folder.read("q/b.csv"), folder.read("m.csv"));
    }
}

#[test]
fn two_outputs_do_not_share_a_file() {
    let folder = Folder::new();
    folder.refuses("echo earlier > out; estimate m.csv --json --plot out >> out", "both go to");
    assert_eq!(folder.read("out"), "earlier\n");
}

#[test]
fn a_descriptor_that_is_not_for_writing_is_refused() {
    let folder = Folder::new();
    folder.refuses("echo earlier > out; localize q -o /dev/fd/3 3< out", "not open for writing");
    folder.refuses("localize q -o /dev/fd/9", "not open for writing");
    assert_eq!(folder.read("out"), "earlier\n");
}

#[test]
fn earlier_poses_are_replaced_and_a_link_stays_one() {
    let folder = Folder::new();
    folder.run("ln -s q/poses.csv link; localize q -o link && localize q -o link && test -L link", 0);
    assert_eq!(folder.read("q/poses.csv").lines().count(), 2);
    folder.run("localize q -o /dev/null > /dev/null", 0);
    folder.refuses("ln -s loop loop; localize q -o loop", "circle");
}
