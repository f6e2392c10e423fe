//! Serves the live page. It only answers questions, and changes nothing.

use std::net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener};
use std::sync::{Arc, Mutex};

use anyhow::Context;
use bytes::Bytes;
use percent_encoding::percent_decode_str;
use platoon_bus::health;
use platoon_bus::http::{self, Request, Response};
use platoon_nats::unix_ms;

use super::dashboard::Dashboard;
use super::lock;

const USUAL_PORT: u16 = 8080;

pub struct PageAddress {
    /// With none, the usual port on loopback, or any that is free.
    pub listen: Option<SocketAddr>,
    /// Where users reach it, if that is elsewhere.
    pub public_url: Option<String>,
}

/// Gives the page's URL.
pub(super) fn serve(
    address: &PageAddress,
    html: Vec<u8>,
    dashboard: Arc<Mutex<Dashboard>>,
) -> anyhow::Result<String> {
    let listener = match address.listen {
        Some(address) => TcpListener::bind(address).with_context(|| format!("listening on {address}"))?,
        None => {
            TcpListener::bind(&[USUAL_PORT, 0].map(|port| SocketAddr::from((Ipv4Addr::LOCALHOST, port)))[..])?
        }
    };
    let mut local = listener.local_addr()?;
    if local.ip().is_unspecified() {
        local.set_ip(Ipv4Addr::LOCALHOST.into());
    }
    let url = address.public_url.clone().unwrap_or_else(|| format!("http://{local}/"));
    let (html, own_name) = (Bytes::from(html), host_name(url.split_once("//").map_or(&*url, |it| it.1)));
    http::serve(listener, move |request: &Request| {
        // Monitoring comes by whatever name the service has, and learns nothing of any provider's orders.
        if ["/healthz", "/metrics"].contains(&request.path.as_str()) {
            return health::respond(request);
        }
        // Another site could point a name of its own at this address, and have a browser read the page for it.
        let name = host_name(request.host.as_deref().unwrap_or("localhost"));
        if name != "localhost" && name != own_name && name.parse::<IpAddr>().is_err() {
            return Response::text(
                "403 Forbidden",
                "to reach the page by this name, give it in --page-url\n",
            );
        }
        match request.path.as_str() {
            "/" => Response::ok("text/html; charset=utf-8", html.clone()),
            "/state" => {
                let order = percent_decode_str(request.query.strip_prefix("order=").unwrap_or_default());
                let state = lock(&dashboard).state(unix_ms(), &order.decode_utf8_lossy());
                Response::ok("application/json", state.to_string().into())
            }
            _ => health::respond(request),
        }
    })?;
    Ok(url)
}

/// The host of `host:port/path`, without brackets.
fn host_name(authority: &str) -> String {
    let name = match authority.strip_prefix('[') {
        Some(rest) => rest.split(']').next(),
        None => authority.split([':', '/']).next(),
    };
    name.unwrap_or_default().to_ascii_lowercase()
}
