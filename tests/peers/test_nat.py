"""Two phones behind real NATs. The calls of one test run side by side."""

from nat import SERVER, Call, silent_ones, talk

TURN = ["--turn", f"turn:me@{SERVER}"]


def test_an_address_and_a_password_are_enough_where_the_provider_relays_nothing(internet):
    internet.kamailio()
    cone, other, symmetric = map(internet.home, ["cone", "cone", "symmetric"])
    calls = [
        Call(cone, other, number="112"),
        Call(cone, other, transport="tcp"),
        Call(cone, cone),
        Call(symmetric, internet),
        Call(internet, symmetric),
    ]
    talk(calls)
    assert not silent_ones(calls)


def test_rtpengine_joins_any_two_nats_also_when_a_router_restarts(internet):
    internet.kamailio(rtpengine=True)
    cone, symmetric = internet.home("cone"), internet.home("symmetric")
    calls = [
        Call(symmetric, cone, number="112"),
        Call(cone, symmetric),
        Call(symmetric, cone, ours=["--ice", "--srtp-keys", "dtls"]),
        Call(symmetric, symmetric, transport="tcp"),
    ]
    talk(calls, 2)
    cone.restart_router()
    symmetric.restart_router()
    talk(calls, 9)
    assert not silent_ones(calls, both_hang_up=True)


def test_coturn_carries_what_nothing_else_can(internet):
    internet.kamailio()
    coturn = internet.coturn()
    one, other, office = (internet.home("symmetric") for _ in range(3))
    office.block_udp()
    over_tls = ["--turn", f"turns:me@{SERVER}", "--ca-file", "turn.pem"]
    calls = [
        Call(one, other, ours=TURN, number="112"),
        Call(one, other, ours=["--stun", SERVER], theirs=TURN),
        Call(one, other, theirs=TURN),
        Call(office, other, ours=["--turn", f"turn:me@{SERVER}?transport=tcp"], transport="tcp"),
        Call(one, office, ours=TURN, theirs=over_tls, transport="tcp"),
    ]
    unaided = Call(one, other)
    talk([*calls, unaided])
    assert len(silent_ones([unaided])) == 2
    assert not silent_ones(calls)
    assert all(call.caller.events("ended")[0]["ice"] for call in (calls[0], calls[4]))
    # Each phone with a TURN server has three ports, and gives them all back.
    coturn.wait_for("lifetime=0", times=6 * 3)


def test_a_call_through_coturn_outlasts_the_router_and_the_network(internet):
    internet.kamailio()
    internet.coturn()
    restarted, moved, far = (internet.home("symmetric") for _ in range(3))
    calls = [
        Call(restarted, far, ours=TURN, number="112"),
        Call(far, restarted, ours=["--ice"], theirs=TURN),
        Call(moved, far, ours=TURN),
    ]
    talk(calls, 2)
    restarted.restart_router()
    moved.join(3)
    talk(calls, 12)
    assert not silent_ones(calls, both_hang_up=True)


def test_a_turn_server_that_refuses_or_is_not_there_is_named_and_the_call_goes_on(internet):
    internet.kamailio()
    internet.coturn()
    home = internet.home("cone")
    causes = {
        f"turn:stranger@{SERVER}": "check its user name and password",
        f"turns:me@{SERVER}": "certificate is not trusted",
        f"turn:me@{SERVER}:9?transport=tcp": "cannot be reached",
    }
    calls = [Call(home, internet, ours=["--turn", uri]) for uri in causes]
    for call, cause in zip(calls, causes.values(), strict=True):
        call.caller.wait_for(cause)
    talk(calls, 2)
    assert not silent_ones(calls)
