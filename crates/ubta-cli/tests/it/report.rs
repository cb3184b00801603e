//! `--report`.

use std::env;
use std::path::PathBuf;
use std::time::Duration;

use assert_cmd::Command;

use crate::support::{Folder, assert_says, mm1, queue};

const NAME: &str = "</title></h3><img src=x> & \"late\"";

/// A sweep with an unstable setting, and a measure whose name is markup.
fn sweep() -> Folder {
    let folder = Folder::of(&format!("{}'{NAME}' = 'wait > 1'", mm1(1.5)));
    folder
        .run("--steps 1e6 --vary servers=1,2,3 --set 'measure.slow=wait > 2' --report out.html")
        .text();
    folder
}

/// What must hold of the page, both as written and as a browser has read it.
fn check(page: &str) {
    assert_says(
        page,
        &["id=\"estimates\"", "id=\"sweep\"", "id=\"bias\"", "servers = 2", "unstable"],
    );
    assert_says(page, &["&lt;img src=x&gt; &amp; "]);
    assert_eq!(page.matches("<svg").count(), 6);
    assert!(page.matches("<circle").count() > 50);
    // A browser may write `<` bare inside an attribute's value, where it is harmless.
    let outside_quotes = page.lines().filter(|line| !line.starts_with("<svg")).collect::<String>();
    for stray in ["<img", "<script", "<link", "href=", "url(", "NaN"] {
        assert!(!outside_quotes.contains(stray), "{stray}");
    }
}

fn chromium() -> Option<PathBuf> {
    let folders: Vec<_> = env::split_paths(&env::var_os("PATH")?).collect();
    let names = ["chromium", "chromium-browser", "google-chrome"];
    names
        .iter()
        .flat_map(|name| folders.iter().map(move |at| at.join(name)))
        .find(|at| at.is_file())
}

/// The files that a process makes belong to its user.
#[cfg(unix)]
fn is_root(folder: &Folder) -> bool {
    std::os::unix::fs::MetadataExt::uid(&folder.path("").metadata().unwrap()) == 0
}

#[cfg(not(unix))]
fn is_root(_: &Folder) -> bool {
    false
}

#[test]
fn the_page_is_whole_and_users_text_stays_text_in_a_browser() {
    let folder = sweep();
    check(&folder.read("out.html"));
    let Some(chromium) = chromium() else {
        assert!(env::var_os("CI").is_none(), "CI must have Chromium on its PATH");
        return eprintln!("Chromium is not on the PATH, so only the markup was checked");
    };
    let output = Command::new(chromium)
        .args(["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"])
        .args(["--disable-background-networking", "--disable-component-update", "--dump-dom"])
        .arg("--host-resolver-rules=MAP * ~NOTFOUND")
        .args(is_root(&folder).then_some("--no-sandbox"))
        .arg(format!("--user-data-dir={}", folder.path("profile").display()))
        .arg(folder.path("out.html"))
        .timeout(Duration::from_secs(300))
        .output()
        .unwrap();
    assert!(output.status.success(), "{output:?}");
    let page = String::from_utf8(output.stdout).unwrap();
    check(&page);
    assert_says(
        &page,
        &["\">&lt;/title&gt;&lt;/h3&gt;&lt;img src=x&gt; &amp; \"late\"</span></th>"],
    );
}

#[test]
fn the_pages_command_reproduces_it_even_after_a_timed_run() {
    let folder = Folder::of(&mm1(0.2));
    folder.run("--time 200ms --set 'measure.slow=wait > 2' --report 'my page.html'").text();
    let page = folder.read("my page.html");
    let command = page.split("<pre>ubta ").nth(1).unwrap().split("</pre>").next().unwrap();
    let command = command.replace("&#x27;", "'").replace("&gt;", ">");
    assert!(command.contains("--steps") && !command.contains("--time"), "{command}");
    folder.ubta(&command).text();
    let timeless = |page: &str| {
        page.lines().filter(|line| !line.contains("The time came")).collect::<String>()
    };
    assert_eq!(timeless(&folder.read("my page.html")), timeless(&page));
}

#[test]
fn a_model_with_nothing_to_plot_still_has_a_page() {
    let flat = Folder::of(&queue("constant(value=2)", "constant(value=1)", "wait = 'wait'"));
    flat.run("--vary servers=1 --report out.html").text();
    assert!(!flat.read("out.html").contains("NaN"));
    let median = Folder::of(&mm1(0.8).replace("'wait'", "'quantile(wait, 0.5)'"));
    median.run("--steps 1e6 --report out.html").text();
    assert_says(&median.read("out.html"), &["could not be measured"]);
}

#[test]
fn a_page_that_would_be_lost_or_destroy_a_file_is_refused_first() {
    let folder = Folder::of(&mm1(0.5));
    folder.run("--json --report absent/out.html").fails(2, "bad-file", &["does not exist"]);
    folder.run("--json --report new/").fails(2, "bad-file", &["cannot be written"]);
    folder.run("--json --report model.toml").fails(2, "bad-file", &["would replace"]);
    assert_eq!(folder.read("model.toml"), mm1(0.5));
}

#[test]
fn a_page_has_its_title_then_percentages_then_the_folded_method_and_no_absolute_path() {
    let folder = Folder::new().with("near.csv", "t\n1\n0.5\n2\n").with("far.csv", "t\n3\n4\n5\n");
    let [model, far, page] =
        ["model.toml", "far.csv", "out.html"].map(|own| folder.path(own).display().to_string());
    let text = queue(
        &format!("data(file='{far}', column='t')"),
        "data(file='near.csv', column='t')",
        "short = 'service < 1.5'",
    );
    let folder = folder.with("model.toml", text);
    folder.ubta(&format!("run '{model}' --steps 1e6 --title May '--report={page}'")).text();
    let page = folder.read("out.html");
    let places = [
        "<h1>May</h1>",
        "<td>66.",
        "% ± ",
        "<svg",
        "<summary>How it",
        "--report=out.html",
        "<summary>The model",
        "from near.csv",
    ];
    assert!(places.map(|own| page.find(own).expect(own)).is_sorted(), "{page}");
    let name = folder.path("").file_name().unwrap().to_string_lossy().into_owned();
    assert!(!page.contains(&name), "{page}");
}
