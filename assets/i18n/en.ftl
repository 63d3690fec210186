## The frame

title-demo = Mayday demo
demo-banner = Demo · No call reaches a real service
demo-account = The demo has the lab’s account only. To add yours, start Mayday itself.
tab-keypad = Keypad
tab-recents = Recents
tab-contacts = Contacts
tab-settings = Settings
voicemail = Voicemail, new: { $count }
next-account = Next account
tray-show = Show Mayday
tray-running = Mayday is still running
tray-running-detail = Calls still reach you. To quit, use its tray icon.
fault = Mayday’s window has a fault.
fault-in-call = Your call goes on. Keep talking.

## Common words

ok = OK
save = Save
saved = Saved
cancel = Cancel
close = Close
edit = Edit
back = Back
delete = Delete
clear = Delete all
quit = Quit
search = Search
loading = One moment…
no-matches = Nothing matches.
advanced = Advanced
more = More
details = Details
system = System
automatic = Automatic
off = Off
optional = Optional
required = Required
always = Always
never = Never
none = None
turn-off = Turn off
write-as = { $field }: write it as { $example }

## Readiness

ready = Emergency calls ready
ready-tested = Tested on { $date }
ready-untested = Reachable, never tested
gap-no-account = No emergency calls without an account
gap-not-registered = Emergency calls may fail
gap-registering = Getting ready for emergency calls…
gap-test-failed = The last test call failed ({ $date })
gap-call-failed = The last emergency call failed ({ $date })
gap-no-microphone = No microphone: you cannot be heard
gap-muted-microphone = Your microphone is muted in the system
gap-silent-microphone = The microphone is silent
gap-muted-speaker = Your speaker is muted in the system
gap-no-speaker = No speaker: you cannot hear calls
gap-no-address = No address for emergency calls
gap-where = Where are you? No address to send
gap-coarse = Your position is too rough to send help
gap-old-address = Still at { $address }?
mend-add = Add
mend-check = Check
mend-choose = Choose
still-here = Yes
moved = No

## Notices

notice-bad-target = That is not a number or a SIP address.
notice-no-account = There is no account to call with.
notice-too-many = Too many calls at once.
notice-not-now = That is not possible in this call.
notice-change-refused = The other side refused: { $cause }
notice-device-replaced = A sound device has gone. Now using { $name }.
notice-keyring = The password of { $name } cannot be read. Unlock the keyring, or type it again.
notice-turn-unreachable = The TURN server cannot be reached. The call goes on without it.
notice-turn-refused = The TURN server refused. Check its user name and password.
notice-turn-certificate = The TURN server's certificate is not trusted. The call goes on without it.
certificate-unknown = No trusted authority has signed the certificate of { $server }.
certificate-expired = The certificate of { $server } has expired.
certificate-early = The certificate of { $server } is not valid yet. Check this computer's clock.
certificate-other-name = The certificate of { $server } is for another name.
certificate-changed = The certificate of { $server } is not the one that you trusted.
certificate-invalid = The certificate of { $server } is revoked or damaged.
review = Review
trust = Trust
notice-settings = The settings have a fault: { $cause }
notice-not-saved = The call was not saved: { $cause }
notice-audio-restarted = The sound was restarted after a fault.
notice-no-ports = The system gave no port for the call’s sound.
no-voicemail-number = Enter the voicemail number in the account, under Advanced.
quiet-suspended = Calls ring for now, in case the emergency service calls back.
forwarding-to = Calls go to { $number }

## Keypad and calls

number-hint = Number or name
number-hint-demo = Try 112, or echo
plus = Plus sign
erase = Erase the last digit
call = Call
call-number = Call { $number }
call-emergency = Emergency call
no-account-call-elsewhere = Mayday has no account. Call { $number } from another phone.
transfer = Transfer
transfer-to = Transfer to…
ask-first = Ask first
join = Put through
swap = Swap calls
answer = Answer
decline = Decline
hang-up = Hang up
send-keys = Send { $keys }
mute = Mute
unmute = Unmute
hold = Hold
resume = Resume
keys = Keys
sound = Sound
text = Text
add-call = New call
call-incoming = Incoming call
call-callback = Emergency services calling back
call-calling = Calling…
call-another-route = Trying another route…
call-ringing = Ringing…
call-connected = Connected · { $time }
call-held = On hold
call-transferring = Transferring…
call-held-by-remote = You are on hold
call-ended = Call ended
call-dropped = The call was cut off
call-transferred = Transferred
call-again = Call again
try-again = Try again
audio-lost = No sound is arriving from the other side.
media-failed = This call has no sound.
encrypted = Encrypted
not-encrypted = Not encrypted
quality-good = Good quality
quality-fair = Fair quality
quality-poor = Poor quality
details-account = Account: { $name }
details-media = Loss { $loss }% · jitter { $jitter } ms · round trip { $trip } ms
text-hint = Type here: they see each letter
text-waiting = The other side has not accepted text.
text-not-sent = Text cannot be sent on this call. They have not seen what you typed.
text-theirs = They wrote
text-ours = You wrote

## Failures

failure-no-server = Server not found
failure-certificate = Certificate not trusted
failure-silent = The server does not answer
failure-unreachable = The server cannot be reached
failure-no-password = Password needed
failure-wrong-password = Wrong password
failure-login = Login refused
failure-encryption = No encryption in common
failure-media-host = The far end's address for sound was not found
failure-handshake = Encryption could not be set up
failure-media = No audio format in common
failure-busy = Busy
failure-declined = Declined
failure-no-number = No such number
failure-no-answer = No answer
failure-forbidden = Not allowed
failure-server = The server has a fault
failure-refused = The network refused
failure-ipsec = The server did not agree on IPsec
failure-ipsec-aka = IPsec needs AKA keys or a SIM
failure-ipsec-right = No permission for plain ESP
failure-ipsec-blocked = No answer through IPsec
failure-no-sim = No SIM found in a card reader
failure-pin-needed = The SIM needs its PIN
failure-pin-wrong = Wrong PIN. Unlock the SIM in a mobile phone first
failure-sim = The SIM cannot be read

## Emergency calls

service-general = Emergency services
service-test = Test call
service-ambulance = Ambulance
service-animal-control = Animal control
service-fire = Fire service
service-gas = Gas emergency
service-marine = Coast guard
service-mountain = Mountain rescue
service-physician = Emergency doctor
service-poison = Poison control
service-police = Police
location-yours = Your location
location-sent = Your location was sent
location-not-sent = Your location was not sent: say it aloud
location-unknown = Your location is not known: say where you are
location-rough = Your location is too rough: say where you are
location-choose = If you are at one of these, press it:
location-say = Say where you are: street, number, floor and town
location-reference = A link to your location server
callback-number = They can call you back on
callback-none = They cannot call you back: give them a number.
callback-title = Emergency callback
callback-none-after = They cannot call you back on this phone.
emergency-slow = Still trying. If you can, call { $number } from another phone too.
emergency-unanswered = Nobody has answered yet. Stay on the line, and call { $number } from another phone too.
emergency-audio-lost = No sound is arriving. If this lasts, call { $number } from another phone.
emergency-media-failed = This call has no sound. If you can, call { $number } from another phone.
emergency-muted = Muted: they cannot hear you
emergency-failed = This call did not go through
call-elsewhere = Call { $number } from another phone.
emergency-dropped = The call was cut off
emergency-redial = Press Enter to call again, or call { $number } from another phone.
emergency-cut-short = They hung up at once
emergency-cut-short-advice = That may not have been the emergency service. Call again, or call { $number } from another phone.
expect-callback = They may call you back. Keep Mayday open.
dialler-running = Calling on your other phone…
dialler-failed = Your other phone could not make the call.
dialler-connected = The other call connected
lost-tls = To get through, the call was set up without encryption.
lost-srtp = To get through, the sound is not encrypted.
alternative-title = Your call is being rerouted
alternative-reason = The network says:
alternative-registering = Mayday is registering for emergency calls and calling again. Stay on the line.
alternative-retrying = Mayday is calling again by another route. Stay on the line.
alternative-done = Your call was rerouted
alternative-connected = Mayday called again, and you are connected.
test-report = The other side received:

## Questions

ask-hang-up = Hang up the emergency call?
ask-hang-up-detail = Stay on until they tell you to hang up, even if you called by mistake.
stay-on-call = Stay on the call
ask-quit = Quit Mayday?
ask-quit-in-call = This ends your call.
ask-quit-unreachable = Calls cannot reach you while it is closed.
keep-running = Keep it running
ask-clear-history = Delete all recent calls?
ask-delete-contact = Delete this contact?
ask-remove-account = Delete this account?
ask-remove-place = Delete this place?
ask-trust = Trust this certificate?
ask-trust-detail = Only if whoever runs the server confirms this SHA-256 fingerprint. Otherwise someone may be listening in.
ask-final = This cannot be undone.

## Recents and contacts

no-calls = Your calls will appear here.
missed-call = Missed call
missed-only = Missed
missed-count = Missed calls: { $count }
emergency-call = Emergency call
outcome-forwarded = Forwarded
outcome-cancelled = Cancelled
outcome-failed = Not connected
call-from = Call from
call-to = Call to
call-time = Time
call-outcome = Result
outcome-incompatible = Refused: no audio format in common
format-day = %-d %b
format-date = %-d %b %Y
no-contacts = No contacts yet. Add one, or import a file.
contact = Contact
new-contact = New contact
contact-name = Name
contact-numbers = Numbers or SIP addresses
contact-label = Label
favourite = Favourite
add-number = Add a number
contact-incomplete = A contact needs a name and a number.
import-title = Import and export
import-formats = Mayday reads vCard files, and CSV files from Google or Outlook.
choose-file = Choose a file…
no-file-dialog = No file dialog opened. Type the path below.
import-path = Or type a file’s path
import = Import
export = Export as vCard
imported = Added: { $added } · Updated: { $updated } · Skipped: { $skipped }
exported = Contacts exported: { $count }
import-skipped = Line { $line }: { $why }
import-guessed = The file is not Unicode, and was read as Western European. Check the names.
import-unclear = Mayday does not know these headings. Choose the two columns.
import-name-column = The name is in
import-number-column = The number is in

## Conference and recording

conference = Conference
conference-start = Join in a conference
conference-add = Add to the conference
conference-of = Conference with { $count }
conference-end = Hang up on all
conference-full = A conference holds { $count } calls at most.
member-mute = Mute { $name }
member-unmute = Unmute { $name }
member-remove = Hang up on { $name }
member-muted = Muted for everyone
record = Record
recording = Recording
recording-stop = Stop
recorded = The recording is in { $path }
recording-failed = The call is not being recorded: { $cause }
recordings-are-in = Recordings are kept in { $path }. Tell people before you record them: the law may require it.

## Text messages

messages = Messages
no-messages = Your text messages will appear here.
messages-unread = New messages: { $count }
messages-read = Read
messages-earlier = Earlier messages
message-new = New
message-from = Message from { $name }
message-to = Number or address
message-write = Write
message-compose = Send a message
message-text = Message
message-send = Send
message-too-long = That is too long for one message.
message-emergency = A message to this number may reach nobody. Call: if you cannot speak, you can try typing in the call.
message-sending = Sending…
message-accepted = Accepted by the server
message-unconfirmed = No answer: it may not have arrived
message-refused = Not delivered: { $cause }
message-unsupported = They take no messages
message-unavailable = They cannot be reached
message-unsent = Not sent: check the account
message-failed = Your message to { $name } may not have arrived.
message-not-saved = A message was not saved: { $cause }
ask-delete-conversation = Delete this conversation?

## Busy lamps

lamp-free = Free
lamp-away = Away
lamp-busy = Busy
lamp-offline = Offline
lamp-ringing = Ringing
pick-up = Pick up
account-busy-lamps = Show whether favourites are busy
account-pickup-prefix = Code that picks up a colleague’s call

## Rules for calls

account-rewrite = Rewrite the start of numbers
call-rules = Answering and blocking
rules-intro = For 30 minutes after an emergency call nothing is blocked, answered for you or opened.
auto-answer = Answer by itself, with a tone, after
auto-answer-on = Calls are answered by themselves
blocked = Blocked numbers
block = Block
unblock = Unblock
block-anonymous = Block withheld numbers
outcome-blocked = Blocked
open-on-call = Page or program to open for a caller
open-when = Open it
open-ringing = On ringing
open-answered = On answering
not-opened = Nothing was opened for the call: { $cause }
headset-buttons = A USB headset’s buttons work calls
media-keys = The Play key answers and hangs up
headset-unusable = The headset’s buttons cannot be used: { $cause }

## Directories

directories = Directories
directory = Directory
directories-intro = The contacts of a CardDAV or LDAP server appear among yours, also when you are offline. Mayday never changes them.
add-directory = Add a directory
directory-address = CardDAV or LDAP address
directory-user = User name, or DN for LDAP
directory-name = Name
directory-name-taken = Another directory has that name.
directory-save = Save and read
directory-read = Contacts read at { $time }: { $count }
directory-incomplete = Contacts read: { $count }. A limit held back the rest.
directory-login = The server does not accept the user name and password.
directory-not-found = There is no address book at that address.
directory-insecure = The password would travel unencrypted. Use https: or ldaps:.
directory-failed = Not read: { $cause }
directory-copy = Keep as a contact of my own
ask-remove-directory = Remove this directory?
ask-remove-directory-detail = Its contacts go from this computer. The server keeps them.

## Accounts

account = Account
add-account = Add an account
connect = Connect
account-connecting = Connecting…
account-connected = Connected
account-reachable = Reachable
account-off = Turned off
account-address = SIP address
password = Password
account-server = Server, if your provider names one
account-transport = Transport
show = Show
hide = Hide
unchanged = Unchanged
password-not-kept = The keyring did not take the password. It works until Mayday quits.
account-name = Name of the account
account-display-name = Your name, as others see it
account-auth-user = Login name, if different
account-proxies = Proxies, in order
account-voicemail = Voicemail number
account-stun = STUN server
account-turn = TURN server
turn-password = TURN password
account-fingerprint = Trusted certificate (SHA-256 fingerprint)
account-ca-file = Further trusted authority (PEM file)
account-expiry = Registration period in seconds
account-emergency-numbers = Further emergency numbers
account-exempt-numbers = Extensions that are not emergency numbers
account-emergency-here = These count as emergency numbers. Untick one that is an extension here
account-outside-line = Prefix for an outside line
account-test-number = Number for test calls
account-codecs = Codecs, in order
account-profile = Kind of network
account-srtp = Encryption of the sound
account-srtp-keys = Keys to offer first
account-emergency-registration = Emergency registration
account-dtmf = Key presses in a call
geolocation-style = Geolocation header
style-draft = Older draft
account-authentication = Authentication
aka-k = Key K
aka-op = OP
aka-opc = OPc, in place of OP
aka-invalid = K, OP and OPc are 32 hexadecimal digits each.
account-enabled = Use this account
account-default = Make it the default
account-keep-alive = Send keep-alives
account-ice = Always offer ICE
account-sec-agree = Security agreement (sec-agree)
account-ipsec = IPsec
account-ipsec-algorithms = IPsec algorithms, if not all
account-mediasec = Announce media security (mediasec)
account-preconditions = Use preconditions (VoLTE)
account-sim-reader = Card reader, if there are several
sim-pin = PIN of the SIM
sim-pin-invalid = A PIN has 4 to 8 digits.
read-sim = Read the address from the SIM
use-network-proxy = Try this network’s server in an emergency
use-network-proxy-detail = With no account, the call and your location go to the server that the network names by DHCP. Few networks name one, and anyone on the network could pose as it.
notice-raw-socket = Plain ESP needs a permission. Run { $command } and start Mayday again.
notice-no-raw-socket = On this system the window can send ESP only in UDP. Ask your operator for that.
account-additional-data = Send device details in emergencies

## Places

places = Places
place = Place
add-place = Add a place
places-intro = An emergency call gives the place where you are. Mayday knows it again by its network.
places-withheld = This computer hides which network it is on, so places cannot follow it. On Wi-Fi, allow Mayday to use location in System Settings. Until then, choose your place after each sleep or move.
place-street = Street
place-number = Number
place-floor = Floor
place-room = Room
place-postcode = Postcode
place-city = Town or city
place-country = Country
place-name = Name of the place
place-name-example = Office
place-position = Coordinates or a map link
place-elements = Further parts of the address (RFC 5139)
place-here = I am here now
place-present = You are here
place-empty = Enter an address, or coordinates under More.
place-needs-country = Enter the country as two letters, such as GB or US.
use-os-location = Also ask the system for my position
discover-location = Also ask the network where it is
location-from-network = This network says so ({ $source }). Check that it is right.
lost-offered = This network names a server that routes emergency calls: { $url }. It would be told your location. Use it only if you trust the network.
lost-use = Use this server

## Other settings

emergency-calls = Emergency calls
location-to-send = Location that would be sent
emergency-numbers = Emergency numbers here
last-tested = Last test or emergency call that got through
test-call = Make a test call
test-call-detail = It goes to your provider’s test service, never to a real emergency number.
limit-outage = Internet calls fail when the power or the network does. Keep another phone within reach.
limit-provider = Your provider must support emergency calls. Ask them.
limit-location = Your address may not arrive. Always say where you are.
home-country = Home country
home-numbers = Emergency numbers: { $numbers }
dialler-program = Program that dials on another phone
held-url = Location server (HELD)
lost-url = Routing server (LoST)
emerg-reg = Seconds to wait for an emergency registration
emerg-request = Seconds to wait for ringing
audio = Audio
microphone = Microphone
speaker = Speaker
volume = Volume of the other side
ringer = Ring on
ring-volume = Volume of the ring
test-speaker = Play a test sound
echo-cancellation = Cancel echo
noise-suppression = Reduce noise
gain-control = Even out my volume
general = General
support = Save a file for support
support-detail = With no password or location
support-written = Saved as { $path }
do-not-disturb = Do not disturb
forward = Forward all calls to
forward-invalid = Calls can be forwarded to a number or a SIP address, but not to an emergency number.
theme = Appearance
theme-light = Light
theme-dark = Dark
language = Language
text-size = Text size
start-at-login = Start when I log in
close-to-tray = Stay in the tray when closed
shortcuts = Keyboard shortcuts
close-window = Close the window
key-ctrl = Ctrl
key-enter = Enter
keys-digits = Dial, from any screen
keys-enter = Call or answer
keys-escape = Go back
keys-tab = Next control

## First run

welcome = An everyday phone that does emergency calls properly.
welcome-emergency = Need help now? Call { $number } from another phone.
try-demo = Try the demo
not-now = Not now
skip = Skip
continue = Continue
understood = I understand
setup-account = Your account
setup-account-intro = Your provider or your office gives you these.
setup-place = Where are you?
setup-place-intro = This address is sent on emergency and test calls only.
setup-microphone = Can you be heard?
setup-microphone-intro = Say something: the bar should move.
setup-limits = Before you rely on it
setup-limits-intro = Emergency calls over the internet have limits.

## The tester’s panel

tester = Tester’s panel
tester-urn = Service URN
tester-options = What to force
tester-service = Service
tester-procedure = Procedure
tester-location = Location, in place of the present one
tester-fallback = Try other routes after a refusal
tester-real = Outside a lab, this is a real emergency call.
tester-network = Network
tester-quiet = No messages yet.
