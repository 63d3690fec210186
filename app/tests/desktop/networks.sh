#!/bin/bash
# Every network here has the same subnet, so only the router's hardware address tells them apart.
mount -t sysfs sysfs /sys
ip link set lo up
ip link add desk type veth peer name wall
ip address add 192.0.2.2/24 dev desk
ip link set wall up
ip link set desk up
ip route add default via 192.0.2.1 metric 100
until ip link show desk | grep -q 'state UP'; do sleep 0.1; done

router() { ip neighbour replace 192.0.2.1 lladdr "$1" dev desk; }
expect() { [[ $("$MAYDAY" place current 2>&1 || true) == *"$1"* ]]; }

router 00:00:5e:00:53:01
"$MAYDAY" place add Office --civic street=Harbour --civic number=12 --civic country=GB
expect "Office: 12 Harbour, GB"

# A second place leaves the first one tied, and says so.
"$MAYDAY" place add Cabin --position "47.2, 11.4" 2>warned
grep -q "stays tied to Office" warned
expect "Office: 12 Harbour, GB"

# The place's country decides what is an emergency number, from the first moment on.
"$MAYDAY" call 999 --lab --duration 0 --no-devices --json >events
grep -q '"request_uri":"urn:service:sos".*"location":true' events

router 00:00:5e:00:53:02
expect "no address is confirmed for this network"
"$MAYDAY" place add Home --position "48,2; 16,37"
expect "Home: 48.20000° N, 16.37000° E"

# One running program sees each move too.
"$MAYDAY" place current --follow >followed &
follows() {
    for _ in {1..200}; do
        [[ $(tail -n 1 followed) == *"$1"* ]] && return
        sleep 0.2
    done
    return 1
}
follows "Home:"
router 00:00:5e:00:53:03
follows "no address is confirmed for this network"
router 00:00:5e:00:53:01
follows "Office:"

ip link add tap0 type veth peer name far
ip address add 198.51.100.2/24 dev tap0
ip link set far up
ip link set tap0 up
ip route add default via 198.51.100.1 metric 10
ip neighbour replace 198.51.100.1 lladdr 00:00:5e:00:53:02 dev tap0
until ip link show tap0 | grep -q 'state UP'; do sleep 0.1; done
expect "Office:"

router 00:00:5e:00:01:01
expect "virtual router"

# A real router, in a namespace of its own, that this computer has not talked to yet.
ip link delete tap0
unshare --net sleep 120 &
far=$!
until [[ $(readlink "/proc/$far/ns/net") != "$(readlink /proc/self/ns/net)" ]]; do sleep 0.1; done
ip link set wall address 00:00:5e:00:53:01 netns "$far"
nsenter --target "$far" --net sh -c 'ip address add 192.0.2.1/24 dev wall && ip link set wall up'
until ip link show desk | grep -q 'state UP'; do sleep 0.1; done
ip neighbour flush dev desk nud all
expect "Office:"

# Another router takes its place, with the same IP address, and the link never goes down.
follows "Office:"
nsenter --target "$far" --net ip link set wall address 00:00:5e:00:53:02
ip neighbour change 192.0.2.1 lladdr 00:00:5e:00:53:01 dev desk nud stale
follows "Home:"
kill "$far"
