//! Storage tokens, and the S3 gateway's settings.

use reqwest::Method;

use crate::{Admin, Client, Error};
use lanyard_api::{DenyListFeed, NewStorageToken, NewUpstream, Secret, StorageStatus, StorageToken};

const TOKENS: &[&str] = &["storage-tokens"];
const UPSTREAM: &[&str] = &["storage", "upstream"];
const DENY_LIST: &[&str] = &["storage", "deny-list"];

impl Admin {
    pub async fn create_storage_token(&self, new: &NewStorageToken) -> Result<StorageToken, Error> {
        self.json(self.client.post(TOKENS, new)).await
    }

    pub async fn storage(&self) -> Result<StorageStatus, Error> {
        self.json(self.get(&["storage"])).await
    }

    /// Refused, with the cause, unless the bucket answers to these keys.
    pub async fn set_upstream(&self, new: &NewUpstream) -> Result<StorageStatus, Error> {
        self.json(self.client.request(Method::PUT, UPSTREAM).json(new)).await
    }

    /// Goes back to the store in the data folder. No object is moved or deleted.
    pub async fn remove_upstream(&self) -> Result<StorageStatus, Error> {
        self.json(self.client.request(Method::DELETE, UPSTREAM)).await
    }

    /// Answers after the first poll, whether or not that succeeded.
    pub async fn set_deny_list(&self, feed: &DenyListFeed) -> Result<StorageStatus, Error> {
        self.json(self.client.request(Method::PUT, DENY_LIST).json(feed)).await
    }

    pub async fn remove_deny_list(&self) -> Result<StorageStatus, Error> {
        self.json(self.client.request(Method::DELETE, DENY_LIST)).await
    }
}

impl Client {
    /// A storage token that is the child of the agent or delegate that holds `token`.
    pub async fn create_storage_token(
        &self,
        token: &Secret,
        new: &NewStorageToken,
    ) -> Result<StorageToken, Error> {
        self.decode(self.send(self.post(TOKENS, new).bearer_auth(token.expose())).await?).await
    }
}
