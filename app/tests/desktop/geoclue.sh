#!/bin/bash
# The real daemon on a private bus, fed by a pretend GPS receiver.
ip link set lo up
cat >geoclue.conf <<EOF
[agent]
whitelist=geoclue-demo-agent
[network-nmea]
enable=true
nmea-socket=$PWD/gps
EOF
for source in 3g cdma modem-gps wifi compass static-source; do
    printf '[%s]\nenable=false\n' "$source" >>geoclue.conf
done
mount --bind geoclue.conf /etc/geoclue/geoclue.conf

python3 - <<'EOF' &
import functools, operator, os, socket, time

def sentence() -> bytes:
    north = "4712.000" if os.path.exists("moved") else "4812.000"
    body = time.strftime(f"GPGGA,%H%M%S,{north},N,01622.200,E,1,08,1.5,170.0,M,0,M,,", time.gmtime())
    return f"${body}*{functools.reduce(operator.xor, body.encode()):02X}\r\n".encode()

server = socket.socket(socket.AF_UNIX)
server.bind("gps")
server.listen()
while True:
    client, _ = server.accept()
    try:
        while True:
            client.sendall(sentence())
            time.sleep(0.2)
    except OSError:
        client.close()
EOF
until [ -S gps ]; do sleep 0.1; done

DBUS_SYSTEM_BUS_ADDRESS=$(dbus-daemon --session --fork --print-address --address="unix:path=$PWD/bus")
export DBUS_SYSTEM_BUS_ADDRESS
/usr/libexec/geoclue >&2 &
geoclue=$!
mkdir "$MAYDAY_HOME"
printf '[location]\nuse_os = true\n' >"$MAYDAY_HOME/settings.toml"

eventually() {
    for _ in {1..10}; do
        [[ $(timeout 30 "$MAYDAY" place current 2>&1 || true) == *"$1"* ]] && return
        sleep 0.5
    done
    return 1
}

eventually "has not answered"
# With no agent GeoClue hangs. The INVITE leaves all the same, without a location.
"$MAYDAY" call 112 --lab --location os --duration 0 --no-devices --json >events
grep -m1 '"attempt"' events | grep '"location":false'

/usr/libexec/geoclue-2.0/demos/agent >&2 &
eventually "This computer: 48.20000° N, 16.37000° E"

"$MAYDAY" call 112 --lab --location os --duration 0 --no-devices --json --pcap call.pcap >events
grep -m1 '"attempt"' events | grep '"location":true'
grep -a '48.2 16.37' call.pcap

# One running program finds GeoClue again after its restart.
"$MAYDAY" place current --follow >followed &
follows() {
    for _ in {1..300}; do
        [[ $(tail -n 1 followed) == *"$1"* ]] && return
        sleep 0.2
    done
    return 1
}
follows "48.20000° N"
kill "$geoclue"
wait "$geoclue" || true
touch moved
/usr/libexec/geoclue >&2 &
follows "47.20000° N"
