//! What `make bench` reads the broker's figures against: one Ed25519 verification, and a bare axum server.

use std::error::Error;
use std::time::Instant;

use aws_lc_rs::signature::{ED25519, Ed25519KeyPair, KeyPair, UnparsedPublicKey};
use axum::Router;
use axum::routing::get;
use tokio::net::TcpListener;

const VERIFICATIONS: u32 = 5000;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let (pair, message) = (Ed25519KeyPair::generate()?, [0; 600]);
    let (key, signature) = (UnparsedPublicKey::new(&ED25519, pair.public_key()), pair.sign(&message));
    let start = Instant::now();
    for _ in 0..VERIFICATIONS {
        key.verify(&message, signature.as_ref())?;
    }
    let seconds = (start.elapsed() / VERIFICATIONS).as_secs_f64();

    let socket = TcpListener::bind("127.0.0.1:0").await?;
    println!("{seconds} http://{}", socket.local_addr()?);
    Ok(axum::serve(socket, Router::new().route("/v1/health", get(async || "ok"))).await?)
}
