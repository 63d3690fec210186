### Model-written from en.ftl, and not reviewed by a native speaker.

## The frame

title-demo = Mayday-Demo
demo-banner = Demo · Kein Anruf erreicht echte Dienste
demo-account = Die Demo hat nur das Konto des Testnetzes. Starten Sie Mayday selbst, um Ihres anzulegen.
tab-keypad = Tasten
tab-recents = Anrufe
tab-contacts = Kontakte
tab-settings = Optionen
voicemail = Mailbox, neu: { $count }
next-account = Nächstes Konto
tray-show = Mayday anzeigen
tray-running = Mayday läuft weiter
tray-running-detail = Sie bleiben erreichbar. Beenden Sie es über das Symbol in der Leiste.
fault = Im Fenster von Mayday ist ein Fehler aufgetreten.
fault-in-call = Ihr Anruf läuft weiter. Sprechen Sie weiter.

## Common words

ok = OK
save = Speichern
saved = Gespeichert
cancel = Abbrechen
close = Schließen
edit = Bearbeiten
back = Zurück
delete = Löschen
clear = Alle löschen
quit = Beenden
search = Suchen
loading = Einen Moment…
no-matches = Keine Treffer.
advanced = Erweitert
more = Mehr
details = Details
system = System
automatic = Automatisch
off = Aus
optional = Wenn möglich
required = Zwingend
always = Immer
never = Nie
none = Keiner
turn-off = Ausschalten
write-as = { $field }: Schreiben Sie es wie { $example }

## Readiness

ready = Notrufe sind möglich
ready-tested = Getestet am { $date }
ready-untested = Erreichbar, nie getestet
gap-no-account = Ohne Konto kein Notruf
gap-not-registered = Notrufe können scheitern
gap-registering = Notrufe sind gleich möglich…
gap-test-failed = Der letzte Testanruf schlug fehl ({ $date })
gap-call-failed = Der letzte Notruf schlug fehl ({ $date })
gap-no-microphone = Kein Mikrofon: Niemand hört Sie
gap-muted-microphone = Ihr Mikrofon ist im System stummgeschaltet
gap-silent-microphone = Das Mikrofon ist stumm
gap-muted-speaker = Ihr Lautsprecher ist im System stummgeschaltet
gap-no-speaker = Kein Lautsprecher: Sie hören nichts
gap-no-address = Keine Adresse für Notrufe
gap-where = Wo sind Sie? Keine Adresse für Notrufe
gap-coarse = Ihr Standort ist zu ungenau
gap-old-address = Noch unter { $address }?
mend-add = Anlegen
mend-check = Prüfen
mend-choose = Auswählen
still-here = Ja
moved = Nein

## Notices

notice-bad-target = Das ist keine Nummer und keine SIP-Adresse.
notice-no-account = Es gibt kein Konto für Anrufe.
notice-too-many = Zu viele Anrufe zugleich.
notice-not-now = Das geht in diesem Anruf nicht.
notice-change-refused = Die Gegenseite lehnt ab: { $cause }
notice-device-replaced = Ein Audiogerät fehlt. Jetzt aktiv: { $name }.
notice-keyring = Das Passwort von { $name } ist nicht lesbar. Entsperren Sie den Schlüsselbund, oder geben Sie es neu ein.
notice-turn-unreachable = Der TURN-Server ist nicht erreichbar. Der Anruf läuft ohne ihn weiter.
notice-turn-refused = Der TURN-Server hat abgelehnt. Prüfen Sie Benutzername und Passwort.
notice-turn-certificate = Das Zertifikat des TURN-Servers ist nicht vertrauenswürdig. Der Anruf läuft ohne ihn weiter.
certificate-unknown = Keine bekannte Stelle hat das Zertifikat von { $server } signiert.
certificate-expired = Das Zertifikat von { $server } ist abgelaufen.
certificate-early = Das Zertifikat von { $server } gilt noch nicht. Prüfen Sie die Uhr dieses Computers.
certificate-other-name = Das Zertifikat von { $server } lautet auf einen anderen Namen.
certificate-changed = Das Zertifikat von { $server } ist nicht das, dem Sie vertraut haben.
certificate-invalid = Das Zertifikat von { $server } ist widerrufen oder beschädigt.
review = Prüfen
trust = Vertrauen
notice-settings = Die Einstellungen haben einen Fehler: { $cause }
notice-not-saved = Der Anruf wurde nicht gespeichert: { $cause }
notice-audio-restarted = Der Ton wurde nach einem Fehler neu gestartet.
notice-no-ports = Das System gab keinen Port für den Ton frei.
notice-cut-off = Ihr Notruf ({ $time }) ist abgebrochen, weil Mayday beendet wurde. Wenn Sie noch Hilfe brauchen, wählen Sie erneut { $number }.
no-voicemail-number = Tragen Sie die Mailbox-Nummer im Konto unter „Erweitert“ ein.
quiet-suspended = Anrufe klingeln vorerst, falls die Leitstelle zurückruft.
forwarding-to = Anrufe gehen an { $number }

## Keypad and calls

number-hint = Nummer oder Name
number-hint-demo = 112 oder echo wählen
plus = Pluszeichen
erase = Letzte Ziffer löschen
call = Anrufen
call-number = { $number } anrufen
call-emergency = Notruf wählen
no-account-call-elsewhere = Mayday hat kein Konto. Rufen Sie { $number } von einem anderen Telefon an.
transfer = Übergeben
transfer-to = Übergeben an…
ask-first = Rückfrage
join = Verbinden
swap = Anrufe tauschen
answer = Annehmen
decline = Ablehnen
hang-up = Auflegen
send-keys = { $keys } senden
mute = Stumm
unmute = Mikro an
hold = Halten
resume = Fortsetzen
keys = Tasten
sound = Ton
text = Text
add-call = Neuer Anruf
call-incoming = Eingehender Anruf
call-callback = Rückruf der Notrufzentrale
call-calling = Verbindungsaufbau…
call-another-route = Anderer Weg wird versucht…
call-another-account = Versuch über das Konto { $name } …
call-ringing = Es klingelt…
call-connected = Verbunden · { $time }
call-held = Gehalten
call-transferring = Wird übergeben…
call-held-by-remote = Sie werden gehalten
call-ended = Anruf beendet
call-dropped = Der Anruf ist abgebrochen
call-transferred = Übergeben
call-again = Erneut anrufen
try-again = Erneut versuchen
audio-lost = Von der Gegenseite kommt kein Ton.
media-failed = Dieser Anruf hat keinen Ton.
encrypted = Verschlüsselt
not-encrypted = Unverschlüsselt
quality-good = Gute Qualität
quality-fair = Mäßige Qualität
quality-poor = Schlechte Qualität
details-account = Konto: { $name }
details-media = Verlust { $loss } % · Jitter { $jitter } ms · Umlauf { $trip } ms
text-hint = Tippen: Jeder Buchstabe kommt an
text-waiting = Die Gegenseite hat Text nicht angenommen.
text-not-sent = Text kann nicht gesendet werden. Niemand hat Ihre Eingabe gesehen.
text-theirs = Gegenseite
text-ours = Sie
text-kept = Wird gesendet, sobald jemand abhebt

## Failures

failure-no-server = Server nicht gefunden
failure-certificate = Zertifikat nicht vertrauenswürdig
failure-silent = Der Server antwortet nicht
failure-unreachable = Server nicht erreichbar
failure-no-password = Passwort fehlt
failure-wrong-password = Falsches Passwort
failure-login = Anmeldung abgelehnt
failure-encryption = Keine gemeinsame Verschlüsselung
failure-media-host = Die Adresse der Gegenstelle für den Ton wurde nicht gefunden
failure-handshake = Die Verschlüsselung kam nicht zustande
failure-media = Kein gemeinsames Audioformat
failure-busy = Besetzt
failure-declined = Abgelehnt
failure-no-number = Nummer unbekannt
failure-no-answer = Keine Antwort
failure-forbidden = Nicht erlaubt
failure-server = Der Server ist gestört
failure-refused = Das Netz lehnt ab
failure-ipsec = Der Server hat IPsec nicht vereinbart
failure-ipsec-aka = IPsec braucht AKA-Schlüssel oder eine SIM
failure-ipsec-right = Keine Berechtigung für reines ESP
failure-ipsec-blocked = Keine Antwort über IPsec
failure-no-sim = Keine SIM in einem Kartenleser gefunden
failure-pin-needed = Die SIM braucht ihre PIN
failure-pin-wrong = Falsche PIN. Entsperren Sie die SIM zuerst in einem Mobiltelefon
failure-sim = Die SIM ist nicht lesbar

## Emergency calls

service-general = Notruf
service-test = Testanruf
service-ambulance = Rettungsdienst
service-animal-control = Tierrettung
service-fire = Feuerwehr
service-gas = Gasnotruf
service-marine = Seenotrettung
service-mountain = Bergrettung
service-physician = Ärztenotdienst
service-poison = Giftnotruf
service-police = Polizei
location-yours = Ihr Standort
location-sent = Ihr Standort wurde gesendet
location-not-sent = Ihr Standort wurde nicht gesendet: Sagen Sie ihn an
location-unknown = Ihr Standort ist unbekannt: Sagen Sie, wo Sie sind
location-rough = Ihr Standort ist zu ungenau: Sagen Sie, wo Sie sind
location-choose = Sind Sie an einem dieser Orte? Dann drücken:
location-say = Sagen Sie, wo Sie sind: Straße, Nummer, Stock und Ort
location-reference = Ein Verweis auf Ihren Standortserver
callback-number = Ihre Rückrufnummer
callback-none = Kein Rückruf möglich: Nennen Sie eine Nummer.
callback-title = Rückruf der Leitstelle
callback-none-after = Auf diesem Telefon sind Sie nicht zurückzurufen.
emergency-slow = Mayday versucht es weiter. Rufen Sie { $number } möglichst auch von einem anderen Telefon an.
emergency-unanswered = Noch keine Antwort. Bleiben Sie dran, und rufen Sie { $number } auch von einem anderen Telefon an.
emergency-audio-lost = Es kommt kein Ton. Bleibt das so, rufen Sie { $number } von einem anderen Telefon an.
emergency-media-failed = Dieser Anruf hat keinen Ton. Rufen Sie möglichst { $number } von einem anderen Telefon an.
emergency-muted = Stumm: Niemand hört Sie
emergency-failed = Der Notruf kam nicht durch
call-elsewhere = Rufen Sie { $number } von einem anderen Telefon an.
emergency-dropped = Der Notruf ist abgebrochen
emergency-redial = Drücken Sie die Eingabetaste oder wählen Sie { $number } an einem anderen Telefon.
emergency-cut-short = Sofort aufgelegt
emergency-cut-short-advice = Das war vielleicht nicht die Leitstelle. Rufen Sie erneut an, oder { $number } von einem anderen Telefon.
emergency-transfer-failed = Die Weiterleitung ist gescheitert
emergency-transfer-stalled = Die Weiterleitung ist gescheitert. Meldet sich niemand, legen Sie auf und wählen Sie erneut { $number }.
expect-callback = Sie werden vielleicht zurückgerufen. Lassen Sie Mayday geöffnet.
dialler-running = Anruf über Ihr anderes Telefon…
dialler-failed = Ihr anderes Telefon konnte nicht anrufen.
dialler-connected = Der andere Anruf steht
lost-tls = Um durchzukommen, wurde der Anruf unverschlüsselt aufgebaut.
lost-srtp = Um durchzukommen, ist der Ton unverschlüsselt.
other-account = Der Anruf läuft über { $name }. Dort kann eine andere Adresse hinterlegt sein. Sagen Sie, wo Sie sind.
alternative-title = Ihr Anruf wird umgeleitet
alternative-reason = Das Netz meldet:
alternative-registering = Mayday meldet sich für den Notruf an und wählt erneut. Bleiben Sie dran.
alternative-retrying = Mayday wählt auf anderem Weg erneut. Bleiben Sie dran.
alternative-done = Ihr Anruf wurde umgeleitet
alternative-connected = Mayday hat erneut gewählt. Sie sind verbunden.
test-report = Die Gegenseite hat erhalten:

## Questions

ask-hang-up = Notruf beenden?
ask-hang-up-detail = Bleiben Sie dran, bis man Sie auflegen lässt, auch bei einem Versehen.
stay-on-call = Dranbleiben
ask-quit = Mayday beenden?
ask-quit-in-call = Das beendet Ihren Anruf.
ask-quit-callback = Die Notrufzentrale ruft vielleicht zurück. Solange Mayday geschlossen ist, klingelt dieser Anruf nicht.
ask-quit-unreachable = Solange es geschlossen ist, sind Sie nicht erreichbar.
keep-running = Weiterlaufen lassen
ask-clear-history = Alle Anrufe löschen?
ask-delete-contact = Diesen Kontakt löschen?
ask-remove-account = Dieses Konto löschen?
ask-remove-place = Diesen Ort löschen?
ask-trust = Diesem Zertifikat vertrauen?
ask-trust-detail = Nur wenn der Betreiber des Servers diesen SHA-256-Fingerabdruck bestätigt. Sonst hört vielleicht jemand mit.
ask-final = Das lässt sich nicht rückgängig machen.

## Recents and contacts

no-calls = Hier erscheinen Ihre Anrufe.
missed-call = Verpasster Anruf
missed-only = Verpasst
missed-count = Verpasste Anrufe: { $count }
emergency-call = Notruf
outcome-forwarded = Umgeleitet
outcome-cancelled = Abgebrochen
outcome-failed = Nicht verbunden
outcome-unfinished = Nicht beendet
call-from = Anruf von
call-to = Anruf an
call-time = Zeit
call-outcome = Ergebnis
outcome-incompatible = Abgewiesen: kein gemeinsames Audioformat
format-day = %d.%m.
format-date = %-d.%-m.%Y
no-contacts = Noch keine Kontakte. Legen Sie einen an oder importieren Sie eine Datei.
contact = Kontakt
new-contact = Neuer Kontakt
contact-name = Name
contact-numbers = Nummern oder SIP-Adressen
contact-label = Art
favourite = Favorit
add-number = Weitere Nummer
contact-incomplete = Ein Kontakt braucht Namen und Nummer.
import-title = Import und Export
import-formats = Mayday liest vCard-Dateien und CSV-Dateien von Google oder Outlook.
choose-file = Datei auswählen…
no-file-dialog = Es ging kein Dateidialog auf. Geben Sie unten den Pfad ein.
import-path = Oder einen Dateipfad eingeben
import = Importieren
export = Als vCard exportieren
imported = Neu: { $added } · Ergänzt: { $updated } · Übersprungen: { $skipped }
exported = Exportierte Kontakte: { $count }
import-skipped = Zeile { $line }: { $why }
import-guessed = Die Datei ist kein Unicode und wurde als westeuropäisch gelesen. Prüfen Sie die Namen.
import-unclear = Mayday kennt diese Überschriften nicht. Bestimmen Sie die beiden Spalten.
import-name-column = Der Name steht in
import-number-column = Die Nummer steht in

## Conference and recording

conference = Konferenz
conference-start = Konferenz starten
conference-add = Zur Konferenz hinzufügen
conference-of = Konferenz mit { $count }
conference-end = Alle auflegen
conference-full = Eine Konferenz fasst höchstens { $count } Anrufe.
member-mute = { $name } stummschalten
member-unmute = { $name } wieder hören
member-remove = { $name } entfernen
member-muted = Für alle stumm
record = Aufnahme
recording = Aufnahme läuft
recording-stop = Beenden
recorded = Die Aufnahme liegt in { $path }
recording-failed = Der Anruf wird nicht aufgenommen: { $cause }
recordings-are-in = Aufnahmen liegen in { $path }. Sagen Sie es vorher: Das Gesetz kann es verlangen.

## Text messages

messages = Nachrichten
no-messages = Ihre Textnachrichten erscheinen hier.
messages-unread = Neue Nachrichten: { $count }
messages-read = Lesen
messages-earlier = Frühere Nachrichten
message-new = Neu
message-from = Nachricht von { $name }
message-to = Nummer oder Adresse
message-write = Schreiben
message-compose = Nachricht senden
message-text = Nachricht
message-send = Senden
message-too-long = Das ist zu lang für eine Nachricht.
message-emergency = Eine Nachricht an diese Nummer erreicht vielleicht niemanden. Rufen Sie an: Auch im Anruf können Sie versuchen zu schreiben.
message-sending = Wird gesendet…
message-accepted = Vom Server angenommen
message-unconfirmed = Keine Antwort: vielleicht nicht angekommen
message-refused = Nicht zugestellt: { $cause }
message-unsupported = Dort gibt es keine Nachrichten
message-unavailable = Nicht erreichbar
message-unsent = Nicht gesendet: Prüfen Sie das Konto
message-failed = Ihre Nachricht an { $name } ist vielleicht nicht angekommen.
message-not-saved = Eine Nachricht wurde nicht gespeichert: { $cause }
ask-delete-conversation = Diese Unterhaltung löschen?

## Busy lamps

lamp-free = Frei
lamp-away = Abwesend
lamp-busy = Besetzt
lamp-offline = Nicht erreichbar
lamp-ringing = Es klingelt
pick-up = Heranholen
account-busy-lamps = Anzeigen, ob Favoriten besetzt sind
account-pickup-prefix = Code zum Heranholen eines Anrufs

## Rules for calls

account-rewrite = Anfang von Nummern ersetzen
call-rules = Annehmen und Sperren
rules-intro = Nach einem Notruf wird 30 Minuten lang nichts gesperrt, für Sie angenommen oder geöffnet.
auto-answer = Selbst annehmen, mit Ton, nach
auto-answer-on = Anrufe werden selbst angenommen
blocked = Gesperrte Nummern
block = Sperren
unblock = Entsperren
block-anonymous = Unterdrückte Nummern sperren
outcome-blocked = Gesperrt
open-on-call = Seite oder Programm bei Anruf
open-when = Öffnen
open-ringing = Beim Klingeln
open-answered = Beim Annehmen
not-opened = Zum Anruf wurde nichts geöffnet: { $cause }
headset-buttons = Tasten eines USB-Headsets steuern Anrufe
media-keys = Die Wiedergabetaste nimmt an und legt auf
headset-unusable = Die Tasten des Headsets sind nicht nutzbar: { $cause }

## Directories

directories = Verzeichnisse
directory = Verzeichnis
directories-intro = Die Kontakte eines CardDAV- oder LDAP-Servers erscheinen bei Ihren, auch ohne Netz. Mayday ändert sie nie.
add-directory = Verzeichnis hinzufügen
directory-address = CardDAV- oder LDAP-Adresse
directory-user = Benutzername, bei LDAP der DN
directory-name = Name
directory-name-taken = Ein anderes Verzeichnis heißt schon so.
directory-save = Speichern und lesen
directory-read = Kontakte, gelesen um { $time }: { $count }
directory-incomplete = Gelesene Kontakte: { $count }. Ein Limit hielt den Rest zurück.
directory-login = Der Server lehnt Benutzername und Passwort ab.
directory-not-found = Unter dieser Adresse gibt es kein Adressbuch.
directory-insecure = Das Passwort wäre unverschlüsselt. Verwenden Sie https: oder ldaps:.
directory-failed = Nicht gelesen: { $cause }
directory-copy = Als eigenen Kontakt speichern
ask-remove-directory = Dieses Verzeichnis entfernen?
ask-remove-directory-detail = Seine Kontakte verschwinden von diesem Computer. Der Server behält sie.

## Accounts

account = Konto
add-account = Konto hinzufügen
connect = Verbinden
account-connecting = Verbindet…
account-connected = Verbunden
account-reachable = Erreichbar
account-off = Ausgeschaltet
account-address = SIP-Adresse
password = Passwort
account-server = Server, falls Ihr Anbieter einen nennt
account-transport = Transport
show = Zeigen
hide = Verbergen
unchanged = Unverändert
password-not-kept = Der Schlüsselbund nimmt das Passwort nicht an. Es gilt, bis Mayday endet.
account-section-identity = Identität
account-section-emergency = Notrufe
account-section-calls = Gewöhnliche Anrufe
account-section-media = Ton und Verschlüsselung
account-section-network = Netzwerk
account-section-ims = Mobilfunkbetreiber (IMS)
account-name = Name des Kontos
account-display-name = Ihr angezeigter Name
account-auth-user = Anmeldename, falls abweichend
account-proxies = Proxys, der Reihe nach
account-voicemail = Mailbox-Nummer
account-stun = STUN-Server
account-turn = TURN-Server
turn-password = TURN-Passwort
account-fingerprint = Vertrautes Zertifikat (SHA-256-Fingerabdruck)
account-ca-file = Weitere Zertifizierungsstelle (PEM-Datei)
account-expiry = Anmeldedauer in Sekunden
account-emergency-numbers = Weitere Notrufnummern
account-exempt-numbers = Durchwahlen, die keine Notrufnummern sind
account-emergency-here = Diese gelten als Notrufnummern. Schalten Sie aus, was hier eine Durchwahl ist
account-outside-line = Amtskennziffer
account-test-number = Nummer für Testanrufe
account-codecs = Codecs, der Reihe nach
account-profile = Art des Netzes
account-srtp = Verschlüsselung des Tons
account-srtp-keys = Zuerst angebotene Schlüssel
account-emergency-registration = Notruf-Registrierung
account-dtmf = Tastentöne im Anruf
geolocation-style = Geolocation-Header
style-draft = Älterer Entwurf
account-authentication = Authentifizierung
aka-k = Schlüssel K
aka-op = OP
aka-opc = OPc, anstelle von OP
aka-invalid = K, OP und OPc haben je 32 Hexadezimalziffern.
account-enabled = Dieses Konto verwenden
account-default = Zum Standard machen
account-keep-alive = Verbindung offen halten
account-ice = ICE immer anbieten
account-sec-agree = Sicherheitsvereinbarung (sec-agree)
account-ipsec = IPsec
account-ipsec-algorithms = IPsec-Algorithmen, falls nicht alle
account-mediasec = Mediensicherheit ankündigen (mediasec)
account-preconditions = Preconditions verwenden (VoLTE)
account-sim-reader = Kartenleser, falls es mehrere gibt
sim-pin = PIN der SIM
sim-pin-invalid = Eine PIN hat 4 bis 8 Ziffern.
read-sim = Adresse von der SIM lesen
use-network-proxy = Im Notfall den Server dieses Netzes versuchen
use-network-proxy-detail = Ohne Konto gehen der Anruf und Ihr Standort an den Server, den das Netz per DHCP nennt. Wenige Netze nennen einen, und jeder im Netz könnte sich dafür ausgeben.
notice-raw-socket = Reines ESP braucht eine Berechtigung. Führen Sie { $command } aus und starten Sie Mayday neu.
notice-no-raw-socket = Auf diesem System kann das Fenster ESP nur in UDP senden. Fragen Sie Ihren Betreiber danach.
account-additional-data = Gerätedaten im Notruf senden

## Places

places = Orte
place = Ort
add-place = Ort hinzufügen
places-intro = Ein Notruf nennt den Ort, an dem Sie sind. Mayday erkennt ihn am Netzwerk wieder.
places-withheld = Dieser Computer verbirgt, in welchem Netzwerk er ist; Orte werden daher nicht wiedererkannt. Erlauben Sie Mayday im WLAN den Standort in den Systemeinstellungen. Bestätigen Sie bis dahin Ihren Ort nach jedem Ruhezustand oder Ortswechsel.
place-street = Straße
place-number = Nummer
place-floor = Stock
place-room = Raum
place-postcode = PLZ
place-city = Ort
place-country = Land
place-name = Bezeichnung
place-name-example = Büro
place-position = Koordinaten oder Kartenlink
position-read = Verstanden als { $position }
position-near = Das liegt in oder nahe { $country }.
position-outside = Das liegt außerhalb von { $country }. Prüfen Sie die Vorzeichen und ob die Breite zuerst steht.
position-at-sea = Das liegt im Meer. Prüfen Sie die Vorzeichen und ob die Breite zuerst steht.
address-incomplete = Mit dieser Adresse allein ist niemand zu finden. Sie braucht Straße und Ort.
location-web-reference = Der Link wird als Standortverweis gesendet. Die Leitstelle kann ihn nur nutzen, wenn er zu einem Standortserver führt und nicht zu einer Webseite.
place-elements = Weitere Teile der Adresse (RFC 5139)
place-here = Ich bin jetzt hier
place-displaces = Notrufe von hier nennen dann diese Adresse statt { $name }.
place-present = Sie sind hier
place-empty = Geben Sie eine Adresse ein, oder Koordinaten unter „Mehr“.
place-needs-country = Geben Sie das Land mit zwei Buchstaben an, etwa DE oder AT.
use-os-location = Auch das System nach dem Standort fragen
discover-location = Auch das Netzwerk nach dem Standort fragen
location-from-network = Das sagt dieses Netzwerk ({ $source }). Prüfen Sie, ob es stimmt.
lost-offered = Dieses Netzwerk nennt einen Server, der Notrufe leitet: { $url }. Er würde Ihren Standort erfahren. Nutzen Sie ihn nur, wenn Sie dem Netzwerk vertrauen.
lost-use = Diesen Server nutzen

## Other settings

emergency-calls = Notrufe
location-to-send = Standort, der gesendet würde
emergency-numbers = Notrufnummern hier
last-tested = Letzter erfolgreicher Test- oder Notruf
test-call = Testanruf starten
test-call-detail = Er geht an den Testdienst Ihres Anbieters, nie an eine echte Notrufnummer.
limit-outage = Ohne Strom oder Netz gibt es keine Internetanrufe. Halten Sie ein anderes Telefon bereit.
limit-provider = Ihr Anbieter muss Notrufe unterstützen. Fragen Sie nach.
limit-location = Ihre Adresse kommt vielleicht nicht an. Sagen Sie immer, wo Sie sind.
home-country = Heimatland
home-numbers = Notrufnummern: { $numbers }
dialler-program = Programm, das über ein anderes Telefon wählt
held-url = Standortserver (HELD)
lost-url = Routing-Server (LoST)
emerg-reg = Wartezeit auf die Notruf-Registrierung in Sekunden
emerg-request = Wartezeit auf das Klingeln in Sekunden
audio = Audio
microphone = Mikrofon
speaker = Lautsprecher
volume = Lautstärke der Gegenseite
ringer = Klingeln über
ring-volume = Lautstärke des Klingelns
test-speaker = Testton abspielen
echo-cancellation = Echo unterdrücken
noise-suppression = Rauschen mindern
gain-control = Meine Lautstärke ausgleichen
general = Allgemein
support = Support-Datei speichern
support-detail = Ohne Passwort und Standort
support-written = Gespeichert als { $path }
do-not-disturb = Nicht stören
forward = Alle Anrufe umleiten an
forward-invalid = Umleiten geht an eine Nummer oder SIP-Adresse, aber nicht an den Notruf.
theme = Aussehen
theme-light = Hell
theme-dark = Dunkel
language = Sprache
text-size = Textgröße
start-at-login = Beim Anmelden starten
close-to-tray = Nach dem Schließen in der Leiste bleiben
shortcuts = Tastenkürzel
close-window = Fenster schließen
key-ctrl = Strg
key-enter = Eingabe
keys-digits = Wählen, überall
keys-enter = Anrufen oder annehmen
keys-escape = Zurück
keys-tab = Nächstes Element

## First run

welcome = Ein Telefon für jeden Tag, das Notrufe ernst nimmt.
welcome-emergency = Notfall? Rufen Sie { $number } von einem anderen Telefon an.
try-demo = Demo ausprobieren
not-now = Nicht jetzt
skip = Später
continue = Weiter
understood = Verstanden
setup-account = Ihr Konto
setup-account-intro = Diese Daten erhalten Sie vom Anbieter oder Ihrer Firma.
setup-place = Wo sind Sie?
setup-place-intro = Diese Adresse wird nur bei Not- und Testanrufen gesendet.
setup-microphone = Hört man Sie?
setup-microphone-intro = Sagen Sie etwas: Der Balken sollte ausschlagen.
setup-limits = Bevor Sie sich darauf verlassen
setup-limits-intro = Notrufe über das Internet haben Grenzen.

## The tester’s panel

tester = Testwerkzeuge
tester-urn = Dienst-URN
tester-options = Vorgaben
tester-service = Dienst
tester-procedure = Verfahren
tester-location = Standort, anstelle des aktuellen
tester-fallback = Nach Ablehnung andere Wege versuchen
tester-real = Außerhalb eines Labors ist das ein echter Notruf.
tester-network = Netz
tester-quiet = Noch keine Nachrichten.
