from django.utils import timezone

from beaconsite.rules import deliveries
from beaconsite.rules.models import Broker, Delivery
from beaconsite.tracking import feed
from tests.peers import Mosquitto
from tests.sitefolders import IN_WEST_END, SECRET, WEST_END
from tests.waiting import wait_for


def enter_with(shop, action, mqtt=None):
    rule = {"name": "Tell", "zone": "West end", "on": "enter", "actions": [action]}
    shop.configure(zones=[WEST_END], rules=[rule], mqtt=mqtt)
    shop.phone().walk((IN_WEST_END, 5))


def webhook(receiver):
    return {"type": "webhook", "url": f"{receiver.url}/crm?a=1", "secret": SECRET}


def attempt():
    """Returns how long the delivery now waits, in seconds."""
    delivery = Delivery.objects.get()
    deliveries.deliver(delivery.pk, delivery.attempts)
    delivery.refresh_from_db()
    return delivery.due_at and (delivery.due_at - timezone.now()).total_seconds()


def test_a_webhooks_body_is_the_signed_event(shop, receiver):
    enter_with(shop, webhook(receiver))
    attempt()
    (request,) = receiver.requests
    assert (request.path, request.verified()) == ("/crm?a=1", shop.events()[0])


def test_retries_back_off_under_one_id_and_are_logged(shop, receiver):
    receiver.statuses = [500, 302, 503]
    enter_with(shop, webhook(receiver))
    first, second, third, done = (attempt() for _ in range(4))

    assert (0 < first < second < third, done) == (True, None)
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 1
    assert {request.path for request in receiver.requests} == {"/crm?a=1"}
    (logged,) = shop.admin.list("/deliveries")
    assert (logged["status"], logged["attempts"], logged["log"][0]["result"]) == (
        "delivered",
        4,
        "The answer was HTTP 500.",
    )


def test_a_task_that_is_queued_twice_sends_once(shop, receiver):
    receiver.statuses = [500]
    enter_with(shop, webhook(receiver))
    for _ in range(2):
        deliveries.deliver(Delivery.objects.get().pk, 0)
    assert len(receiver.requests) == 1


def test_a_delivery_gives_up_in_the_end_and_can_be_redelivered(shop, receiver):
    receiver.statuses = [500] * 11
    enter_with(shop, webhook(receiver))
    while attempt():
        pass
    (failed,) = shop.admin.list("/deliveries?status=failed")
    assert failed["attempts"] == 10

    shop.admin.ok("post", f"/deliveries/{failed['id']}/redeliver")
    assert (attempt() < 3, attempt()) == (True, None)
    assert Delivery.objects.get().status == "delivered"
    assert len({request.headers["webhook-id"] for request in receiver.requests}) == 1


def test_a_webhook_without_a_secret_sends_nothing(shop, receiver):
    enter_with(shop, {"type": "webhook", "url": receiver.url})
    assert (Delivery.objects.count(), shop.admin.list("/outcomes")[0]["reason"]) == (0, "missing_secret")


def test_an_mqtt_action_publishes_the_event(shop, mosquitto):
    messages = mosquitto.subscribe()
    enter_with(shop, {"type": "mqtt", "topic": "lights/west"}, mosquitto.settings)
    attempt()
    assert wait_for(lambda: messages) == [("lights/west", shop.events()[0])]


def test_the_feed_carries_events_and_positions_over_tls(shop, mosquitto):
    secure = {"host": "localhost", "port": mosquitto.tls_port, "tls": True, "publish_positions": True}
    settings = {**mosquitto.settings, **secure, "ca_certificate": mosquitto.certificate.read_text()}
    messages = mosquitto.subscribe()
    enter_with(shop, {"type": "message", "text": "Hello"}, settings)
    feed.publish_feed(shop.venue.pk)
    feed.publish_feed(shop.venue.pk)
    mosquitto.clients[0].publish("marker", "end")

    wait_for(lambda: ("marker", "end") in messages)
    (enter, message), (position,) = shop.events(), shop.admin.list("/positions")
    assert messages[:-1] == [
        ("beaconsite/shop/events/zone.enter", enter),
        ("beaconsite/shop/events/message", message),
        (f"beaconsite/shop/positions/{position['device']}", position),
    ]
    assert "password" not in shop.admin.ok("get", "/mqtt")


def test_the_feed_says_why_it_fails_and_keeps_the_events_for_later(shop, tmp_path):
    broker = Mosquitto(tmp_path)
    enter_with(shop, {"type": "message", "text": "Hello"}, broker.settings)

    def failure(**change):
        shop.admin.ok("put", "/mqtt", change)
        feed.publish_feed(shop.venue.pk)
        return Broker.objects.get().failure

    assert "refused" in failure()
    with broker:
        messages = broker.subscribe()
        assert "Not authorized" in failure(password="wrong")
        assert "certificate" in failure(password=broker.PASSWORD, host="localhost", port=broker.tls_port, tls=True)
        assert "mismatch" in failure(host="127.0.0.1", ca_certificate=broker.certificate.read_text())
        assert failure(host="localhost") == ""
        wait_for(lambda: len(messages) == 2)
    assert [event["id"] for _, event in messages] == [1, 2]


def test_the_sweep_queues_what_is_due_once(shop, receiver, redis):
    enter_with(shop, webhook(receiver))
    redis.delete("slow")
    deliveries.queue_due()
    assert redis.llen("slow") == 0
    Delivery.objects.update(due_at=timezone.now())
    deliveries.queue_due()
    deliveries.queue_due()
    assert redis.llen("slow") == 1
