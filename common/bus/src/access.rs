//! Credentials and TLS settings, and connecting with them.

use std::error::Error;
use std::io;
use std::path::PathBuf;
use std::time::Duration;

use async_nats::{Client, ConnectError, ConnectErrorKind, ConnectOptions, ServerAddr};
use percent_encoding::percent_decode_str;
use platoon_nats::faults;
use tokio::time::{Instant, sleep};

use super::{BusError, token};
use platoon_input::{self as input, Fault, InputError};

/// How to get into a NATS server.
#[derive(Clone, Default, clap::Args)]
#[command(next_help_heading = "NATS access", about = None, long_about = None)]
pub struct Access {
    /// The NATS user
    #[arg(long, env = "NATS_USER")]
    user: Option<String>,
    /// That user's password; other users of the machine can see flags, so prefer the file
    #[arg(long, env = "NATS_PASSWORD", hide_env_values = true)]
    password: Option<String>,
    /// A file that holds the password
    #[arg(long, env = "NATS_PASSWORD_FILE", value_name = "FILE")]
    password_file: Option<PathBuf>,
    /// A .creds file, for a server that uses JWTs
    #[arg(long, env = "NATS_CREDS", value_name = "FILE")]
    creds: Option<PathBuf>,
    /// Require TLS, and trust this certificate authority
    #[arg(long, env = "NATS_CA", value_name = "FILE")]
    tls_ca: Option<PathBuf>,
    /// A client certificate
    #[arg(long, env = "NATS_CERT", value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, env = "NATS_KEY", value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
}

/// Who a client says it is.
#[derive(Debug, PartialEq)]
enum Login {
    Anonymous,
    Token(String),
    User { name: String, password: String },
}

impl Access {
    /// A user and a password, with no TLS.
    pub fn with_password(user: &str, password: &str) -> Self {
        Self { user: Some(user.into()), password: Some(password.into()), ..Self::default() }
    }

    /// The variables by which a child gets in the same way.
    pub fn variables(&self) -> Vec<(&'static str, std::ffi::OsString)> {
        let texts = [("NATS_USER", &self.user), ("NATS_PASSWORD", &self.password)];
        let files = [
            ("NATS_PASSWORD_FILE", &self.password_file),
            ("NATS_CREDS", &self.creds),
            ("NATS_CA", &self.tls_ca),
            ("NATS_CERT", &self.tls_cert),
            ("NATS_KEY", &self.tls_key),
        ];
        let texts = texts.into_iter().filter_map(|(key, text)| Some((key, text.as_ref()?.into())));
        texts.chain(files.into_iter().filter_map(|(key, file)| Some((key, file.as_ref()?.into())))).collect()
    }

    /// The prefix of a user's reply subjects. With the default prefix, rivals could read each other's replies.
    pub fn inbox_prefix(user: &str) -> String {
        format!("_INBOX_{}", token(user))
    }

    /// Connects to one of `urls`, which commas separate, trying for as long as `patience`.
    /// Once connected, the client reconnects by itself.
    /// Fails with an [`InputError`] for a bad address or file, and with a [`BusError`] for a server that is absent or refuses.
    pub async fn connect(&self, urls: &str, patience: Duration) -> anyhow::Result<Client> {
        let servers: Vec<_> = urls.split(',').map(server_address).collect::<Result<_, _>>()?;
        let url = servers
            .iter()
            .map(|server| format!("{}:{}", server.host(), server.port()))
            .collect::<Vec<_>>()
            .join(",");
        let start = Instant::now();
        let (mut attempt, mut refused) = (0, 0);
        loop {
            let logins = self.logins(&servers)?;
            let error = match self.options(&logins[refused.min(logins.len() - 1)])?.connect(&servers).await {
                Ok(client) => return Ok(client),
                Err(error) => error,
            };
            let cause = error.to_string();
            if error.kind() == ConnectErrorKind::AuthorizationViolation && refused + 1 < logins.len() {
                refused += 1;
                continue;
            } else if is_refusal(&error) {
                return Err(BusError::Refused { url, cause }.into());
            } else if start.elapsed() >= patience {
                return Err(BusError::Unreachable { url, cause }.into());
            } else if attempt == 20 {
                tracing::warn!(url, cause, "still waiting for the NATS server");
            }
            attempt += 1;
            sleep(backoff(attempt)).await;
        }
    }

    /// At least one, the likeliest first. Flags win over the address. There, a name with no password is
    /// a token, as for other NATS clients, and else a user; and a `%` is an escape, and else itself.
    fn logins(&self, servers: &[ServerAddr]) -> Result<Vec<Login>, InputError> {
        let server = servers.iter().find(|server| server.has_user_pass()).unwrap_or(&servers[0]);
        let password = match &self.password_file {
            Some(file) => Some(input::read_text(file)?.trim().to_owned()),
            None => self.password.clone(),
        };
        let decoded = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        let mut logins = Vec::new();
        for read in [decoded as fn(&str) -> String, str::to_owned] {
            let name = self.user.clone().or(server.username().map(read));
            let Some(name) = name else { return Ok(vec![Login::Anonymous]) };
            let password = password.clone().or(server.password().map(read));
            if logins.is_empty() && self.user.is_none() && password.is_none() {
                logins.push(Login::Token(name.clone()));
            }
            logins.push(Login::User { name, password: password.unwrap_or_default() });
        }
        logins.dedup();
        Ok(logins)
    }

    fn options(&self, login: &Login) -> Result<ConnectOptions, InputError> {
        // Frequent pings find a connection that a network fault has left half open.
        let options = ConnectOptions::new()
            .ping_interval(Duration::from_secs(2))
            .reconnect_delay_callback(backoff)
            .event_callback(|event| async move { faults::observe(event) });
        let mut options = match login {
            Login::Anonymous => options,
            Login::Token(token) => options.token(token.clone()),
            Login::User { name, password } => options
                .user_and_password(name.clone(), password.clone())
                .custom_inbox_prefix(Self::inbox_prefix(name)),
        };
        if let Some(file) = &self.creds {
            let unreadable =
                |error| Fault::new(format!("this is not a NATS credentials file: {error}")).in_file(file);
            options = options.credentials(&input::read_text(file)?).map_err(unreadable)?;
        }
        for file in [&self.tls_ca, &self.tls_cert, &self.tls_key].into_iter().flatten() {
            input::read_bytes(file)?;
            options = options.require_tls(true);
        }
        if let Some(file) = &self.tls_ca {
            options = options.add_root_certificates(file.clone());
        }
        if let (Some(certificate), Some(key)) = (&self.tls_cert, &self.tls_key) {
            options = options.add_client_certificate(certificate.clone(), key.clone());
        }
        Ok(options)
    }
}

/// Its error does not repeat `url`, which may hold a password.
fn server_address(url: &str) -> Result<ServerAddr, InputError> {
    let cause = match url.trim().parse::<ServerAddr>() {
        // An unescaped `/`, `?` or `#` ends the host early, and makes a port of the password's start.
        Ok(server) if url.contains('@') && !server.has_user_pass() && server.password().is_none() => {
            "its user or password holds a sign that must be escaped".into()
        }
        Ok(server) => return Ok(server),
        Err(error) => error.to_string(),
    };
    let help = "write it like nats://127.0.0.1:4222, nats://TOKEN@host or nats://USER:PASSWORD@host, with \
        %2F for /, %3F for ?, %23 for # and %2C for a comma";
    Err(Fault::new(format!("the NATS address cannot be read: {cause}")).help(help).into())
}

/// Whether trying again would fail the same way.
fn is_refusal(error: &ConnectError) -> bool {
    use ConnectErrorKind::{Authentication, AuthorizationViolation, Configuration, Tls};
    // A certificate that either side rejects comes as an I/O error.
    let io = error.source().and_then(|source| source.downcast_ref::<io::Error>());
    matches!(error.kind(), Authentication | AuthorizationViolation | Configuration | Tls)
        || io.is_some_and(|io| io.kind() == io::ErrorKind::InvalidData)
}

fn backoff(attempts: usize) -> Duration {
    Duration::from_millis(20 * attempts.min(25) as u64)
}
