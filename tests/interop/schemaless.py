"""A gNMI client with no compiled messages: all it knows comes from reflection and the typemap."""

import contextlib
import json

from google.protobuf import descriptor_pool, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from harness import PATIENCE


def path(*elements, origin=""):
    """A gNMI path from names and (name, keys) pairs."""
    pairs = [(element, {}) if isinstance(element, str) else element for element in elements]
    return {"origin": origin, "elem": [{"name": name, "key": keys} for name, keys in pairs]}


TYPEMAP = path("protobuf-typemap", origin="gnmi.schemas")


def typed(typemap, notification):
    """The path elements, type URL and proto_bytes of each update."""
    for update in notification.update:
        assert update.val.WhichOneof("value") == "proto_bytes"
        origin = notification.prefix.origin or update.path.origin or "openconfig"
        elements = [*notification.prefix.elem, *update.path.elem]
        url = typemap[origin]["".join(f"/{element.name}" for element in elements)]
        yield elements, url, update.val.proto_bytes


class Client:
    def __init__(self, channel):
        self.channel = channel
        self.files = ProtoReflectionDescriptorDatabase(channel)
        self.pool = descriptor_pool.DescriptorPool(self.files)

    def message(self, name):
        """The class for a full name or a type URL."""
        descriptor = self.pool.FindMessageTypeByName(name.rpartition("/")[2])
        return message_factory.GetMessageClass(descriptor)

    def get(self, **request):
        return self._call(self.channel.unary_unary, "Get", request)

    def set(self, **request):
        return self._call(self.channel.unary_unary, "Set", request)

    @contextlib.contextmanager
    def subscribe(self, **subscriptions):
        responses = self._call(self.channel.unary_stream, "Subscribe", {"subscribe": subscriptions})
        try:
            yield responses
        finally:
            responses.cancel()

    def typemap(self, leaf="message-name"):
        """The type URL of each schema path that has one in `leaf`, for each origin."""
        [notification] = self.get(path=[TYPEMAP], encoding="JSON").notification
        [update] = notification.update
        return {
            origin["name"]: {row["path"]: row[leaf] for row in origin["container"] if leaf in row}
            for origin in json.loads(update.val.json_val)["origin"]
        }

    def decode(self, typemap, notification):
        """The message in each update's proto_bytes."""
        return [self.message(url).FromString(data) for _, url, data in typed(typemap, notification)]

    def _call(self, kind, method, request):
        call = kind(
            f"/gnmi.gNMI/{method}",
            request_serializer=lambda message: message.SerializeToString(),
            response_deserializer=self.message(f"gnmi.{method}Response").FromString,
        )
        return call(self.message(f"gnmi.{method}Request")(**request), timeout=PATIENCE)
