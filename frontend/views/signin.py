"""Logging in, and the links that work once."""

from django.contrib.auth import login
from django.contrib.auth.forms import UserCreationForm
from django.contrib.auth.views import LoginView
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_http_methods

from beaconsite.venues import links
from beaconsite.venues.models import LoginLink


class Login(LoginView):
    template_name = "frontend/login.html"
    extra_context = {"has_account": links.has_account}


@never_cache
@require_http_methods(["GET", "POST"])
def welcome(request: HttpRequest, token: str) -> HttpResponse:
    link = links.find_link(token)
    if link and link.user is None and not links.has_account():
        return _first_account(request, link)
    if link and link.user and link.user.is_active and links.use_link(link):
        login(request, link.user)
        return redirect("home")
    return _used_up(request)


def _first_account(request: HttpRequest, link: LoginLink) -> HttpResponse:
    form: UserCreationForm = UserCreationForm(request.POST if request.method == "POST" else None)
    form.fields["username"].help_text = form.fields["password2"].help_text = ""
    form.fields["password1"].help_text = "At least 10 characters, and not a common one."
    if not form.is_valid():
        return render(request, "frontend/first_account.html", {"form": form})
    form.instance.is_superuser = True
    with transaction.atomic():
        if not links.use_link(link):
            return _used_up(request)
        user = form.save()
    login(request, user)
    return redirect("home")


def _used_up(request: HttpRequest) -> HttpResponse:
    return redirect("home") if request.user.is_authenticated else render(request, "frontend/link_used.html", status=410)
