//! Answers the questions of live coordinators.

use async_nats::{Client, Message};
use futures_util::StreamExt;
use platoon_bus::live::{self, Topic};
use platoon_bus::metrics::{DROPPED, Metric};
use platoon_bus::{BusError, token};
use platoon_lsp_core::Negotiator;
use platoon_model::ProviderId;
use platoon_model::protocol::{Answer, Question, decode, encode};

const REPLIES: Metric = Metric::counter("platoon_replies_total", "Replies to live coordinators", "answer");

/// Answers for `provider` whatever live coordinators ask it. Several that do so share the questions.
/// It returns only once the connection is closed for good.
pub(crate) async fn answer_coordinators(
    negotiator: &Negotiator,
    client: Client,
    provider: &ProviderId,
) -> Result<(), BusError> {
    let provider = token(provider.as_str());
    let subscribed =
        client.queue_subscribe(live::to(&provider, "question", "*"), live::ANSWERERS.into()).await;
    let mut questions = subscribed.map_err(BusError::during("subscribing"))?;
    while let Some(message) = questions.next().await {
        let Some((subject, reply)) = reply_to(negotiator, &message) else {
            DROPPED.count("malformed");
            continue;
        };
        client.publish(subject, reply.into()).await.map_err(BusError::during("replying"))?;
    }
    Err(BusError::during("waiting for questions")("the connection is closed"))
}

fn reply_to(negotiator: &Negotiator, message: &Message) -> Option<(String, Vec<u8>)> {
    let topic = Topic::of(&message.subject)?;
    let reply = negotiator.answer(&decode::<Question>(&message.payload).ok()?);
    let answer = match reply.answer {
        Answer::Accept => "accept",
        Answer::Counter(_) => "counter",
        Answer::Approve(_) => "approve",
        Answer::Reject => "reject",
    };
    REPLIES.count(answer);
    let meeting = reply.meeting.as_ref().map(|meeting| meeting.as_str());
    tracing::debug!(meeting, answer, reason = %reply.reason, "replied");
    Some((live::from(topic.provider, "reply", topic.tag), encode(&reply)))
}
