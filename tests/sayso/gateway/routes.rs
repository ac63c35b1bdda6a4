use fastrand::Rng;
use serde_json::{Value, json};

use super::{Signer, trusting};
use crate::support::*;

#[test]
fn each_request_of_the_cases_gets_its_status_and_headers() {
    let dir = Dir::empty();
    for (name, text) in yaml(include_str!("../../cases/routes.yaml"))
        .as_object()
        .unwrap()
    {
        dir.write(name, text.to_string());
    }
    let ran = dir.run("test .");
    assert!(
        ran.code == 0 && dir.run("test . --json").json()["passed"].as_u64() > Some(50),
        "{}",
        ran.said()
    );
    for wrong in [
        "401",
        "deny",
        "{status: 200, headers: {x-route: other}}",
        "{status: 200, headers: {x-route: ''}}",
    ] {
        dir.write(
            "wrong_test.yaml",
            format!("tests: [{{http: GET /, expect: {wrong}}}]"),
        );
        assert_eq!(dir.run("test . --json").json()["failed"], 1, "{wrong}");
    }
}

#[tokio::test]
async fn forward_auth_reads_only_its_own_set_of_headers_and_blanks_those_that_it_does_not_set() {
    let routes = "routes:
  - {match: GET /open, public: true}
  - {match: GET /ip, host: shop.test, action: read, resource: doc, headers: {x-ip: context.ip}}";
    let dir = trusting(json!({}), &format!("{ALLOW_ALL}---\n{routes}"));
    let token = format!("bearer  {}", Signer("one").token(json!({})));
    let nginx = [
        ("X-Original-Method", "GET"),
        ("X-Original-URI", "/ip"),
        ("X-Original-Host", "shop.test"),
        ("X-Real-IP", "192.0.2.1"),
    ];
    let forwarded = [
        ("X-Forwarded-Method", "GET"),
        ("X-Forwarded-Uri", "/ip"),
        ("X-Forwarded-Host", "SHOP.test.:443"),
        ("X-Forwarded-For", "10.0.0.1, 192.0.2.2"),
    ];
    let browser = [
        ("Origin", "https://shop.test"),
        ("Host", "shop.test"),
        ("Sec-Fetch-Site", "cross-site"),
        ("Authorization", &token),
    ];
    for (set, own, other, ip) in [
        ("nginx", nginx, forwarded, "192.0.2.1"),
        ("forwarded", forwarded, nginx, "192.0.2.2"),
    ] {
        let sidecar = Sidecar::start(
            dir.path(),
            &format!("--http 127.0.0.1:0 --forward-auth {set} --metrics 127.0.0.1:0"),
        )
        .await;
        let ask = |headers: &[&[(&str, &str)]]| {
            let reply = get(
                &sidecar.address_of("serving HTTP"),
                "/forward-auth?q",
                &[&headers.concat()[..], &browser].concat(),
            );
            (reply.status, reply.header("x-ip").map(str::to_owned))
        };
        assert_eq!(ask(&[&own, &other]), (200, Some(ip.to_owned())));
        assert_eq!(
            ask(&[&[own[0], (own[1].0, "/open"), own[2]]]),
            (200, Some(String::new()))
        );
        assert_eq!(ask(&[&other]), (403, None));
        assert_eq!(ask(&[&own, &[(own[1].0, "/open")]]), (403, None));
        assert_eq!(ask(&[&own[..2], &other]), (403, None));
        assert_eq!(
            ask(&[&own, &[("authorization", "Bearer other")]]),
            (401, None)
        );
        assert_eq!(
            [
                sidecar.metric("sayso_decisions_total"),
                sidecar.metric("sayso_decisions_total{reason=\"matched\"}")
            ],
            [6.0, 2.0]
        );
        let envoy = dir.run(&format!(
            "check --server {} --http 'GET http://shop.test/ip' -H 'Authorization: {token}' --context ip=::1 --json",
            sidecar.address
        ));
        assert_eq!(
            envoy.json(),
            json!({ "allowed": true, "status": 200, "headers": { "x-ip": "::1" } })
        );
    }
    let without = Sidecar::start(dir.path(), "--http 127.0.0.1:0").await;
    assert_eq!(
        get(&without.address_of("serving HTTP"), "/forward-auth", &nginx).status,
        404
    );
}

const WORDS: [&str; 4] = ["admin", "public", "ski", "é"];
const METHODS: [&str; 3] = ["GET", "HEAD", "POST"];

fn pick<T: Copy>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())]
}

/// Of all the routes that match, the one with the least rank for each segment in turn, and then for its method.
fn most_specific(routes: &[(&str, Vec<&str>)], method: &str, path: &[&str]) -> Option<usize> {
    let rank = |(own, pattern): &(&str, Vec<&str>)| {
        let has_rest = pattern.last() == Some(&"...");
        let fixed = &pattern[..pattern.len() - usize::from(has_rest)];
        let fits = (path.len() == fixed.len() || has_rest && path.len() > fixed.len())
            && fixed
                .iter()
                .zip(path)
                .all(|(own, given)| own == given || *own == "_");
        let by_method = [method, if method == "HEAD" { "GET" } else { method }, "*"]
            .iter()
            .position(|it| it == own)?;
        let by_segment: Vec<u8> = pattern
            .iter()
            .map(|it| u8::from(*it == "_") + 2 * u8::from(*it == "..."))
            .collect();
        fits.then_some((by_segment, by_method))
    };
    routes
        .iter()
        .enumerate()
        .filter_map(|(place, route)| Some((rank(route)?, place)))
        .min()
        .map(|(_, place)| place)
}

/// A way to write the path that some service reads as the path itself, and whether every service does.
fn spelling(rng: &mut Rng, path: &[&str]) -> (String, bool) {
    let escaped = |text: &str| {
        text.bytes()
            .map(|byte| format!("%{byte:02x}"))
            .collect::<String>()
    };
    let (mut text, mut is_harmless) = (String::new(), true);
    for word in path {
        let harmless = [
            format!("/{}", escaped(word)),
            format!("/{}", escaped(word).to_uppercase()),
            format!(
                "/{}",
                if word.is_ascii() {
                    (*word).to_owned()
                } else {
                    escaped(word)
                }
            ),
        ];
        let word = &harmless[2][1..];
        let joints = [
            "//",
            "/./",
            "/%2e/",
            "/public/../",
            "/public/%2E%2e/",
            "/public/..;/",
            "/public/..%20/",
            "%2f",
            "%2F",
            "\\",
            "%5c",
            "%252f",
            "/;a/",
            "/%20",
        ];
        let endings = [
            ";a=b", "%3b", ".", "%2e", "%20", "%09", "%00", "%0a", "#a", "%c2%a0",
        ];
        let tricks = [
            format!("{}{word}", pick(rng, &joints)),
            format!("/{word}{}", pick(rng, &endings)),
            format!("/{}", escaped(&escaped(word))),
            format!("/{}", word.to_uppercase().replace("%C3%A9", "%C3%89")),
            format!(
                "/{}",
                word.replace('k', "%e2%84%aa")
                    .replace('s', "%c5%bf")
                    .replace('i', pick(rng, &["%c4%b1", "%c4%b0"]))
            ),
        ];
        let is_trick = rng.u8(..4) == 0;
        is_harmless &= !is_trick;
        text += if is_trick {
            &tricks[rng.usize(..tricks.len())]
        } else {
            &harmless[rng.usize(..3)]
        };
    }
    (
        text + if path.is_empty() {
            "/"
        } else {
            pick(rng, &["", "/", "?/../admin", "/?a=%"])
        },
        is_harmless,
    )
}

#[tokio::test]
async fn no_spelling_of_a_path_reaches_a_route_that_its_plain_form_would_not() {
    let (dir, mut reached) = (Dir::empty(), 0);
    let sidecar = Sidecar::start(dir.path(), "--http 127.0.0.1:0 --forward-auth nginx").await;
    for seed in 0..40 {
        let (rng, mut routes) = (&mut Rng::with_seed(seed), Vec::new());
        for _ in 0..12 {
            let mut pattern: Vec<&str> = (0..rng.u8(..3))
                .map(|_| pick(rng, &[&WORDS[..], &["_", "_"]].concat()))
                .collect();
            pattern.extend(rng.bool().then_some("..."));
            let route = (pick(rng, &["GET", "HEAD", "POST", "*", "*"]), pattern);
            routes.extend((!routes.contains(&route)).then_some(route));
        }
        let written = routes.iter().enumerate().map(|(place, (method, pattern))| {
            let segment = |(at, it): (usize, &&str)| {
                if WORDS.contains(it) { it.to_string() } else { format!("{{p{at}{}}}", it.trim_matches('_')) }
            };
            let path = pattern.iter().enumerate().map(segment).collect::<Vec<_>>().join("/");
            json!({ "match": format!("{method} /{path}"), "public": true, "headers": { "x-route": place } })
        });
        dir.write(
            "routes.json",
            json!({ "routes": written.collect::<Value>() }).to_string(),
        );
        sidecar.catches_up(dir.path()).await;
        for _ in 0..150 {
            let (method, path) = (
                pick(rng, &METHODS),
                (0..rng.u8(..4))
                    .map(|_| pick(rng, &WORDS))
                    .collect::<Vec<_>>(),
            );
            let (target, is_harmless) = spelling(rng, &path);
            let reply = get(
                &sidecar.address_of("serving HTTP"),
                "/forward-auth",
                &[("X-Original-Method", method), ("X-Original-URI", &target)],
            );
            let (got, wanted) = (
                reply.header("x-route").map(|it| it.parse().unwrap()),
                most_specific(&routes, method, &path),
            );
            assert!(
                got == wanted || got.is_none() && !is_harmless,
                "seed {seed}: {method} {target} reaches {got:?} of {routes:?}"
            );
            assert_eq!(reply.status, if got.is_some() { 200 } else { 403 });
            reached += usize::from(got.is_some());
        }
    }
    assert!((2000..5000).contains(&reached), "{reached}");
}
