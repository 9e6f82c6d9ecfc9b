//! Tokens against PyJWT, and rotation against both revocation lists.

use std::time::Duration;

use base64::prelude::{BASE64_URL_SAFE_NO_PAD as BASE64, Engine};
use genproject_runtime::error::Kind;
use genproject_runtime::futures_util::future::join_all;
use genproject_runtime::jwt::{Jwt, Pair};
use genproject_runtime::{Context, Result};
use serde_json::{Value, json};

use crate::pyjwt::{Rsa, encode, now, python, variants};
use crate::support::{Error, initialise};

const SECRET: &str = "0123456789abcdef0123456789abcdef";
const WITH_SECRET: &[(&str, &str)] = &[("JWT_SECRET", SECRET)];

async fn open(variables: &[(&str, &str)]) -> Result<Context, String> {
    initialise(
        &mut Jwt::component("shop"),
        &Context::background(),
        variables,
    )
    .await
}

fn issue(ctx: &Context, claims: Value) -> Result<Pair> {
    Jwt::of(ctx)?.issue(ctx, "ada", claims)
}

fn verify(ctx: &Context, token: &str) -> Result<Value, Option<Kind>> {
    let identity = Jwt::of(ctx).unwrap().verify(ctx, token);
    identity
        .map(|it| it.claims().clone().into())
        .map_err(|error| error.kind())
}

async fn refresh(ctx: Context, token: String) -> Result<Pair> {
    let claims = async |id| {
        // Lets concurrent refreshes all pass the check that comes before the hook.
        tokio::task::yield_now().await;
        Ok(json!({ "refreshed": id }))
    };
    Jwt::of(&ctx)?.refresh(&ctx, &token, claims).await
}

/// Why `pair` is refused, which has to be known before the hook runs.
async fn refusal(ctx: &Context, pair: &Pair) -> String {
    let hook = async |_| -> Result<()> { panic!("the hook ran") };
    let refresh = Jwt::of(ctx)
        .unwrap()
        .refresh(ctx, &pair.refresh_token, hook);
    let error = refresh.await.unwrap_err();
    assert_eq!(error.kind(), Some(Kind::Unauthenticated), "{error}");
    error.to_string()
}

const REFUSED: Result<Value, Option<Kind>> = Err(Some(Kind::Unauthenticated));

fn access_claims() -> Value {
    json!({ "iss": "shop", "sub": "ada", "exp": now() + 600, "token_type": "access" })
}

#[tokio::test]
#[ignore = "needs PyJWT and OpenSSL, which tests/run installs"]
async fn pyjwt_reads_our_tokens_and_we_read_its() {
    let rsa = Rsa::new(2048);
    let (pkcs8, pkcs1) = (rsa.pkcs8(), rsa.openssl("rsa -in key.pem -traditional"));
    let pkix = rsa.openssl("rsa -in key.pem -pubout");
    let public_pkcs1 = rsa.openssl("rsa -in key.pem -RSAPublicKey_out");
    let one_line = pkcs8.replace('\n', "\\n");
    let secret = ("JWT_SECRET", SECRET);
    for (algorithm, signer, verifier) in [
        ("HS256", secret, secret),
        (
            "RS256",
            ("JWT_PRIVATE_KEY", &pkcs8),
            ("JWT_PUBLIC_KEY", &pkix),
        ),
        (
            "RS256",
            ("JWT_PRIVATE_KEY", &pkcs1),
            ("JWT_PUBLIC_KEY", &public_pkcs1),
        ),
        (
            "RS256",
            ("JWT_PRIVATE_KEY", &one_line),
            ("JWT_PRIVATE_KEY", &pkcs1),
        ),
    ] {
        let (private, public) = match algorithm {
            "HS256" => (SECRET, SECRET),
            _ => (&*pkcs8, &*pkix),
        };
        let settings = [
            signer,
            ("JWT_ISSUER", "acme"),
            ("JWT_ACCESS_TTL", "5m"),
            ("JWT_REFRESH_TTL", "1h"),
        ];
        let pair = issue(&open(&settings).await.unwrap(), json!({ "plan": "pró" })).unwrap();
        let decode = "[jwt.decode(it[0][name], it[1], [it[2]], issuer='acme') for name in ['access_token', 'refresh_token']]";
        let decoded = python(decode, json!([pair, public, algorithm]));
        let (access, session) = (&decoded[0], &decoded[1]);
        let life = |it: &Value| it["exp"].as_u64().unwrap() - it["iat"].as_u64().unwrap();
        assert_eq!([&access["sub"], &access["plan"]], ["ada", "pró"]);
        assert_eq!(
            (life(access), pair.expires_in, life(session)),
            (300, 300, 3600)
        );
        let names: Vec<_> = session.as_object().unwrap().keys().collect();
        assert!(
            names.len() == 7 && session["jti"].is_string() && session["family"].is_string(),
            "{names:?}"
        );

        let ctx = open(&[verifier]).await.unwrap();
        let family = match issue(&ctx, json!({})) {
            Ok(pair) => Some(python(
                "jwt.decode(it[0], it[1], [it[2]])['family']",
                json!([pair.refresh_token, public, algorithm]),
            )),
            Err(error) => {
                assert_eq!(error.to_string(), "set JWT_PRIVATE_KEY to issue tokens");
                None
            }
        };
        let session = json!({ "iss": "shop", "sub": "ada", "iat": now(), "exp": now() + 600,
            "token_type": "refresh", "jti": "1", "family": family });
        let claims = [access_claims(), session];
        let tokens = encode(private, json!({ "alg": algorithm }), &claims);
        assert_eq!(verify(&ctx, &tokens[0]).as_ref(), Ok(&claims[0]));
        let refreshed = refresh(ctx, tokens[1].clone()).await;
        assert_eq!(refreshed.is_ok(), verifier.0 != "JWT_PUBLIC_KEY");
    }
}

#[tokio::test]
#[ignore = "needs PyJWT and OpenSSL, which tests/run installs"]
async fn forged_and_faulty_tokens_are_refused() {
    let rsa = Rsa::new(2048);
    let (private, public) = (rsa.pkcs8(), rsa.openssl("rsa -in key.pem -pubout"));
    let ctx = open(&[("JWT_PUBLIC_KEY", &public)]).await.unwrap();
    let (good, rs256) = ([access_claims()], || json!({ "alg": "RS256" }));
    let faults = [
        ("exp", json!(now() - 1)),
        ("exp", json!(null)),
        ("exp", json!("never")),
        ("nbf", json!(now() + 600)),
        ("iss", json!(null)),
        ("iss", json!("other")),
        ("aud", json!("other")),
        ("sub", json!(null)),
        ("token_type", json!("refresh")),
        ("token_type", json!(null)),
    ];
    let mut tokens = encode(&private, rs256(), &variants(&good[0], &faults));
    tokens.extend(encode("", json!({ "alg": "none" }), &good));
    tokens.extend(encode(&Rsa::new(2048).pkcs8(), rs256(), &good));
    // PyJWT declines to make this one: HS256 with the public key for a secret.
    let header = BASE64.encode(r#"{"alg":"HS256"}"#);
    let message = format!("{header}.{}", BASE64.encode(good[0].to_string()));
    let key = ring::hmac::Key::new(ring::hmac::HMAC_SHA256, public.as_bytes());
    tokens.push(format!(
        "{message}.{}",
        BASE64.encode(ring::hmac::sign(&key, message.as_bytes()))
    ));

    assert!(verify(&ctx, &encode(&private, rs256(), &good)[0]).is_ok());
    for (index, token) in tokens.iter().enumerate() {
        assert_eq!(verify(&ctx, token), REFUSED, "token {index}");
    }

    let weak = Rsa::new(1024);
    for (variables, blamed) in [
        (
            &[("JWT_PRIVATE_KEY", &*weak.pkcs8())][..],
            "JWT_PRIVATE_KEY",
        ),
        (
            &[("JWT_PUBLIC_KEY", &weak.openssl("rsa -in key.pem -pubout"))],
            "JWT_PUBLIC_KEY",
        ),
        (&[("JWT_PUBLIC_KEY", &private)], "JWT_PUBLIC_KEY"),
        (
            &[
                ("JWT_PUBLIC_KEY", &public),
                ("JWT_PRIVATE_KEY", &Rsa::new(2048).pkcs8()),
            ],
            "JWT_PUBLIC_KEY",
        ),
        (
            &[("JWT_PUBLIC_KEY", &public), ("JWT_SECRET", SECRET)],
            "JWT_SECRET",
        ),
    ] {
        let fault = open(variables).await.unwrap_err();
        assert!(
            fault.starts_with(&format!("{blamed} is unusable")),
            "{fault}"
        );
    }
}

#[tokio::test]
async fn a_token_is_of_one_kind_and_survives_no_change() {
    let ctx = open(WITH_SECRET).await.unwrap();
    let pair = issue(&ctx, json!({})).unwrap();
    assert!(verify(&ctx, &pair.access_token).is_ok());
    assert_eq!(verify(&ctx, &pair.refresh_token), REFUSED);
    let swapped = refresh(ctx.clone(), pair.access_token.clone()).await;
    assert_eq!(swapped.unwrap_err().kind(), Some(Kind::Unauthenticated));
    assert!(!format!("{pair:?}").contains("ey"));

    for (at, old) in pair.access_token.char_indices() {
        let mut changed = pair.access_token.clone();
        changed.replace_range(at..=at, if old == 'A' { "B" } else { "A" });
        assert_eq!(verify(&ctx, &changed), REFUSED);
        assert_eq!(verify(&ctx, &pair.access_token[..at]), REFUSED);
    }
    for name in ["sub", "exp", "iss", "token_type"] {
        let error = issue(&ctx, json!({ name: "mine" })).unwrap_err();
        assert!(error.to_string().contains("is reserved"));
    }
}

#[tokio::test]
async fn prod_needs_a_long_secret() {
    for secret in ["", &SECRET[1..]] {
        let fault = open(&[("APP_ENV", "prod"), ("JWT_SECRET", secret)])
            .await
            .unwrap_err();
        assert!(
            fault.starts_with("JWT_SECRET is") && !fault.contains("abcdef"),
            "{fault}"
        );
    }
    open(&[("APP_ENV", "prod"), ("JWT_SECRET", SECRET)])
        .await
        .unwrap();
    assert!(
        open(&[("JWT_ACCESS_TTL", "10ms")])
            .await
            .unwrap_err()
            .contains("at least 1s")
    );

    // Dev has no well-known secret to fall back on.
    let (one, other) = (open(&[]).await.unwrap(), open(&[]).await.unwrap());
    assert_eq!(
        verify(&other, &issue(&one, json!({})).unwrap().access_token),
        REFUSED
    );
}

/// `outwait` makes ten seconds pass for the list.
async fn rotates(replicas: [&Context; 2], outwait: impl AsyncFnOnce()) {
    let [ctx, other] = replicas;
    let jwt = Jwt::of(ctx).unwrap();
    let [first, bystander, leaver] = [(); 3].map(|()| issue(ctx, json!({ "old": 1 })).unwrap());
    // The hook's error may be the service's own.
    let failing = async |_| Err::<(), _>(Error::of_kind(ctx, Kind::Unavailable, "no database"));
    let failed = jwt.refresh(ctx, &first.refresh_token, failing).await;
    assert_eq!(failed.unwrap_err().kind(), Some(Kind::Unavailable));

    let race = (0..20).map(|n| refresh(replicas[n % 2].clone(), first.refresh_token.clone()));
    let outcomes = join_all(race.map(tokio::spawn)).await.into_iter();
    let winners: Vec<_> = outcomes.filter_map(|it| it.unwrap().ok()).collect();
    assert_eq!(winners.len(), 1);
    let claims = verify(other, &winners[0].access_token).unwrap();
    assert_eq!(
        [&claims["refreshed"], &claims["old"]],
        [&json!("ada"), &Value::Null]
    );

    assert!(refusal(other, &first).await.contains("a moment ago"));
    let third = refresh(other.clone(), winners[0].refresh_token.clone())
        .await
        .unwrap();
    outwait().await;
    assert!(refusal(ctx, &first).await.contains("now ended"));
    assert!(refusal(other, &third).await.contains("has ended"));

    jwt.revoke(ctx, &leaver.refresh_token).await.unwrap();
    assert!(refusal(other, &leaver).await.contains("has ended"));
    refresh(ctx.clone(), bystander.refresh_token).await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn rotation_in_memory() {
    let ctx = open(WITH_SECRET).await.unwrap();
    rotates([&ctx, &ctx], async || {
        tokio::time::advance(Duration::from_secs(10)).await
    })
    .await;

    let pair = issue(&ctx, json!({})).unwrap();
    refresh(ctx.clone(), pair.refresh_token.clone())
        .await
        .unwrap();
    tokio::time::advance(Duration::from_millis(9_900)).await;
    assert!(refusal(&ctx, &pair).await.contains("a moment ago"));
    tokio::time::advance(Duration::from_hours(7 * 24 - 1)).await;
    assert!(refusal(&ctx, &pair).await.contains("now ended"));

    // Neither a restart nor a second replica revives a token.
    let restarted = open(WITH_SECRET).await.unwrap();
    assert!(refusal(&restarted, &pair).await.contains("list is lost"));
    let newer = issue(&restarted, json!({})).unwrap();
    assert!(refusal(&ctx, &newer).await.contains("another replica's"));
    let logout = Jwt::of(&ctx).unwrap().revoke(&ctx, &newer.refresh_token);
    assert_eq!(
        logout.await.unwrap_err().kind(),
        Some(Kind::Unauthenticated)
    );
}

#[cfg(feature = "valkey")]
#[tokio::test(flavor = "multi_thread")]
#[ignore = "needs valkey-server, which tests/run installs"]
async fn rotation_in_valkey_is_shared_and_fails_closed() {
    let mut server = crate::valkey::Server::new().await;
    let url = server.url();
    let replica = async || {
        let variables = [("VALKEY_URL", &*url), ("VALKEY_TIMEOUT", "20s")];
        let mut valkey = genproject_runtime::valkey::Valkey::component();
        let ctx = initialise(&mut valkey, &Context::background(), &variables).await;
        let mut jwt = Jwt::component("shop").revocations_in_valkey();
        initialise(&mut jwt, &ctx.unwrap(), WITH_SECRET)
            .await
            .unwrap()
    };
    let (ctx, other) = (replica().await, replica().await);
    let outwait = async || {
        let keys: Vec<String> = server.ask("KEYS *");
        assert_eq!(keys.len(), 4);
        for key in keys {
            let life: i64 = server.ask(&format!("TTL {key}"));
            if key.contains("just-spent") {
                assert!((0..=10).contains(&life));
                server.ask::<()>(&format!("DEL {key}"));
            } else {
                assert!((life - 7 * 24 * 3600).abs() <= 60, "{life}");
            }
        }
    };
    rotates([&ctx, &other], outwait).await;

    let from_memory = issue(&open(WITH_SECRET).await.unwrap(), json!({})).unwrap();
    assert!(refusal(&ctx, &from_memory).await.contains("list is lost"));

    let pair = issue(&ctx, json!({})).unwrap();
    server.kill();
    let error = refresh(ctx, pair.refresh_token).await.unwrap_err();
    assert_eq!(error.kind(), Some(Kind::Unavailable));
}
