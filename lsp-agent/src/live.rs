//! Answers the questions of live coordinators.

use async_nats::{Client, Message};
use futures_util::StreamExt;
use platoon_common::ProviderId;
use platoon_common::bus::live::{self, Topic};
use platoon_common::bus::metrics::{DROPPED, Metric};
use platoon_common::bus::{BusError, token};
use platoon_common::protocol::{Answer, Question, decode, encode};

use crate::Negotiator;

const REPLIES: Metric = Metric::counter("platoon_replies_total", "Replies to live coordinators", "answer");

impl Negotiator {
    /// Answers for `provider` whatever live coordinators ask it. Several that do so share the questions.
    ///
    /// # Errors
    /// The connection is closed for good; until then it does not return.
    pub(crate) async fn serve_live(&self, client: Client, provider: &ProviderId) -> Result<(), BusError> {
        let provider = token(provider.as_str());
        let subscribed =
            client.queue_subscribe(live::to(&provider, "question", "*"), live::ANSWERERS.into()).await;
        let mut questions = subscribed.map_err(BusError::during("subscribing"))?;
        while let Some(message) = questions.next().await {
            let Some((subject, reply)) = self.reply_to(&message) else {
                DROPPED.count("malformed");
                continue;
            };
            client.publish(subject, reply.into()).await.map_err(BusError::during("replying"))?;
        }
        Err(BusError::during("waiting for questions")("the connection is closed"))
    }

    fn reply_to(&self, message: &Message) -> Option<(String, Vec<u8>)> {
        let topic = Topic::of(&message.subject)?;
        let reply = self.answer(&decode::<Question>(&message.payload).ok()?);
        let answer = match reply.answer {
            Answer::Accept => "accept",
            Answer::Counter(_) => "counter",
            Answer::Approve(_) => "approve",
            Answer::Reject | _ => "reject",
        };
        REPLIES.count(answer);
        let meeting = reply.meeting.as_ref().map(|meeting| meeting.as_str());
        tracing::debug!(meeting, answer, reason = %reply.reason, "replied");
        Some((live::from(topic.provider, "reply", topic.tag), encode(&reply)))
    }
}
