"""Queues Celery tasks for work that is already stored."""

import logging
from typing import Any

from django.db import transaction
from kombu.exceptions import OperationalError
from redis import RedisError

logger = logging.getLogger(__name__)


def queue_on_commit(task: Any, *arguments: object) -> None:
    """If the broker is down the caller carries on, since a sweep will find the stored row."""

    def queue() -> None:
        try:
            task.delay(*arguments)
        except (OperationalError, RedisError) as error:
            logger.warning("Could not queue %s, so the next sweep will: %s", task.name, error)

    transaction.on_commit(queue)
