### Model-written from en.ftl, and not reviewed by a native speaker.

## The frame

title-demo = Démo de Mayday
demo-banner = Démo · Aucun appel réel n’est passé
demo-account = La démo n’a que le compte du réseau d’essai. Pour ajouter le vôtre, lancez Mayday lui-même.
tab-keypad = Clavier
tab-recents = Récents
tab-contacts = Contacts
tab-settings = Réglages
voicemail = Messagerie, nouveaux : { $count }
next-account = Compte suivant
tray-show = Afficher Mayday
tray-running = Mayday reste actif
tray-running-detail = Vous restez joignable. Pour quitter, utilisez son icône.
fault = La fenêtre de Mayday a rencontré une erreur.
fault-in-call = Votre appel continue. Continuez à parler.

## Common words

ok = OK
save = Enregistrer
saved = Enregistré
cancel = Annuler
close = Fermer
edit = Modifier
back = Retour
delete = Supprimer
clear = Tout effacer
quit = Quitter
search = Rechercher
loading = Un instant…
no-matches = Aucun résultat.
advanced = Avancé
more = Plus
details = Détails
system = Système
automatic = Automatique
off = Non
optional = Facultatif
required = Obligatoire
always = Toujours
never = Jamais
none = Aucune
turn-off = Désactiver
write-as = { $field } : écrivez par exemple { $example }

## Readiness

ready = Appels d’urgence prêts
ready-tested = Testé le { $date }
ready-untested = Joignable, jamais testé
gap-no-account = Pas d’appel d’urgence sans compte
gap-not-registered = Les appels d’urgence peuvent échouer
gap-registering = Préparation des appels d’urgence…
gap-test-failed = Le dernier appel de test a échoué ({ $date })
gap-call-failed = Le dernier appel d’urgence a échoué ({ $date })
gap-no-microphone = Pas de micro : on ne vous entend pas
gap-muted-microphone = Votre micro est coupé dans le système
gap-silent-microphone = Le micro est silencieux
gap-muted-speaker = Votre haut-parleur est coupé dans le système
gap-no-speaker = Pas de haut-parleur : vous n’entendez rien
gap-no-address = Pas d’adresse pour les urgences
gap-where = Où êtes-vous ? Aucune adresse ne serait envoyée
gap-coarse = Votre position est trop imprécise
gap-old-address = Toujours au { $address } ?
mend-add = Ajouter
mend-check = Vérifier
mend-choose = Choisir
still-here = Oui
moved = Non

## Notices

notice-bad-target = Ce n’est ni un numéro ni une adresse SIP.
notice-no-account = Aucun compte ne permet d’appeler.
notice-too-many = Trop d’appels à la fois.
notice-not-now = Impossible pendant cet appel.
notice-change-refused = Le correspondant a refusé : { $cause }
notice-device-replaced = Un appareil audio a disparu. { $name } le remplace.
notice-keyring = Le mot de passe de { $name } est illisible. Déverrouillez le trousseau, ou saisissez-le de nouveau.
notice-turn-unreachable = Le serveur TURN est injoignable. L’appel continue sans lui.
notice-turn-refused = Le serveur TURN a refusé. Vérifiez son identifiant et son mot de passe.
notice-turn-certificate = Le certificat du serveur TURN n’est pas reconnu. L’appel continue sans lui.
certificate-unknown = Aucune autorité de confiance n’a signé le certificat de { $server }.
certificate-expired = Le certificat de { $server } a expiré.
certificate-early = Le certificat de { $server } n’est pas encore valide. Vérifiez l’horloge de cet ordinateur.
certificate-other-name = Le certificat de { $server } porte un autre nom.
certificate-changed = Le certificat de { $server } n’est pas celui que vous aviez accepté.
certificate-invalid = Le certificat de { $server } est révoqué ou endommagé.
review = Vérifier
trust = Accepter
notice-settings = Les réglages comportent une erreur : { $cause }
notice-not-saved = L’appel n’a pas été enregistré : { $cause }
notice-audio-restarted = Le son a redémarré après une erreur.
notice-no-ports = Le système n’a fourni aucun port pour le son.
notice-cut-off = Votre appel d’urgence ({ $time }) a été coupé à l’arrêt de Mayday. Si vous avez encore besoin d’aide, rappelez le { $number }.
no-voicemail-number = Saisissez le numéro de la messagerie dans le compte, sous Avancé.
quiet-suspended = Les appels sonnent pour l’instant, au cas où les secours rappellent.
forwarding-to = Appels renvoyés vers { $number }

## Keypad and calls

number-hint = Numéro ou nom
number-hint-demo = Essayez 112 ou echo
plus = Signe plus
erase = Effacer le dernier chiffre
call = Appeler
call-number = Appeler le { $number }
call-emergency = Appel d’urgence
no-account-call-elsewhere = Mayday n’a pas de compte. Appelez le { $number } depuis un autre téléphone.
transfer = Transférer
transfer-to = Transférer à…
ask-first = Consulter
join = Relier
swap = Permuter les appels
answer = Répondre
decline = Refuser
hang-up = Raccrocher
send-keys = Envoyer { $keys }
mute = Muet
unmute = Activer
hold = Attente
resume = Reprendre
keys = Clavier
sound = Son
text = Texte
add-call = Autre appel
call-incoming = Appel entrant
call-callback = Les secours vous rappellent
call-calling = Appel en cours…
call-another-route = Essai d’un autre chemin…
call-another-account = Essai avec le compte { $name }…
call-ringing = Ça sonne…
call-connected = En ligne · { $time }
call-held = En attente
call-transferring = Transfert en cours…
call-held-by-remote = Vous êtes en attente
call-ended = Appel terminé
call-dropped = L’appel a été coupé
call-transferred = Transféré
call-again = Rappeler
try-again = Réessayer
audio-lost = Aucun son n’arrive du correspondant.
media-failed = Cet appel n’a pas de son.
encrypted = Chiffré
not-encrypted = Non chiffré
quality-good = Bonne qualité
quality-fair = Qualité moyenne
quality-poor = Mauvaise qualité
details-account = Compte : { $name }
details-media = Pertes { $loss } % · gigue { $jitter } ms · aller-retour { $trip } ms
text-hint = Écrivez : chaque lettre est transmise
text-waiting = Le correspondant n’a pas accepté le texte.
text-not-sent = Le texte ne peut pas être envoyé. Personne n’a vu ce que vous avez écrit.
text-theirs = Correspondant
text-ours = Vous
text-kept = Sera envoyé dès qu’on décroche

## Failures

failure-no-server = Serveur introuvable
failure-certificate = Certificat non reconnu
failure-silent = Le serveur ne répond pas
failure-unreachable = Serveur injoignable
failure-no-password = Mot de passe requis
failure-wrong-password = Mot de passe incorrect
failure-login = Connexion refusée
failure-encryption = Aucun chiffrement commun
failure-media-host = L’adresse du son du correspondant est introuvable
failure-handshake = Le chiffrement n’a pas pu être établi
failure-media = Aucun format audio commun
failure-busy = Occupé
failure-declined = Refusé
failure-no-number = Numéro inconnu
failure-no-answer = Pas de réponse
failure-forbidden = Non autorisé
failure-server = Le serveur est en panne
failure-refused = Le réseau a refusé
failure-ipsec = Le serveur n’a pas accepté IPsec
failure-ipsec-aka = IPsec exige des clés AKA ou une SIM
failure-ipsec-right = Pas d’autorisation pour ESP direct
failure-ipsec-blocked = Aucune réponse par IPsec
failure-no-sim = Aucune SIM trouvée dans un lecteur
failure-pin-needed = La SIM demande son code PIN
failure-pin-wrong = Code PIN erroné. Déverrouillez d’abord la SIM dans un mobile
failure-sim = La SIM est illisible

## Emergency calls

service-general = Services d’urgence
service-test = Appel de test
service-ambulance = Ambulance
service-animal-control = Secours animalier
service-fire = Pompiers
service-gas = Urgence gaz
service-marine = Secours en mer
service-mountain = Secours en montagne
service-physician = Médecin de garde
service-poison = Centre antipoison
service-police = Police
location-yours = Votre position
location-sent = Votre position a été envoyée
location-not-sent = Votre position n’a pas été envoyée : dites-la
location-unknown = Votre position est inconnue : dites où vous êtes
location-rough = Votre position est trop vague : dites où vous êtes
location-choose = Si vous êtes à l’un de ces lieux, appuyez dessus :
location-say = Dites où vous êtes : rue, numéro, étage et ville
location-reference = Un lien vers votre serveur de position
callback-number = On peut vous rappeler au
callback-none = On ne peut pas vous rappeler : donnez un numéro.
callback-title = Rappel des secours
callback-none-after = Ils ne peuvent pas vous rappeler sur ce téléphone.
emergency-slow = Mayday essaie encore. Si possible, appelez aussi le { $number } depuis un autre téléphone.
emergency-unanswered = Pas encore de réponse. Restez en ligne, et appelez aussi le { $number } d’un autre téléphone.
emergency-audio-lost = Aucun son n’arrive. Si cela dure, appelez le { $number } d’un autre téléphone.
emergency-media-failed = Cet appel n’a pas de son. Si possible, appelez le { $number } d’un autre téléphone.
emergency-muted = Micro coupé : on ne vous entend pas
emergency-failed = L’appel n’a pas abouti
call-elsewhere = Appelez le { $number } depuis un autre téléphone.
emergency-dropped = L’appel a été coupé
emergency-redial = Appuyez sur Entrée pour rappeler, ou appelez le { $number } d’un autre téléphone.
emergency-cut-short = Raccroché aussitôt
emergency-cut-short-advice = Ce n’étaient peut-être pas les secours. Rappelez, ou appelez le { $number } d’un autre téléphone.
emergency-transfer-failed = Le transfert a échoué
emergency-transfer-stalled = Le transfert a échoué. Si personne ne revient, raccrochez et rappelez le { $number }.
expect-callback = On peut vous rappeler. Laissez Mayday ouvert.
dialler-running = Appel sur votre autre téléphone…
dialler-failed = Votre autre téléphone n’a pas pu appeler.
dialler-connected = L’autre appel a abouti
lost-tls = Pour aboutir, l’appel a été établi sans chiffrement.
lost-srtp = Pour aboutir, le son n’est pas chiffré.
other-account = L’appel est passé par { $name }, qui peut avoir une autre adresse enregistrée. Dites où vous êtes.
alternative-title = Votre appel est réacheminé
alternative-reason = Le réseau indique :
alternative-registering = Mayday s’enregistre pour l’urgence et rappelle. Ne quittez pas.
alternative-retrying = Mayday rappelle par un autre chemin. Ne quittez pas.
alternative-done = Votre appel a été réacheminé
alternative-connected = Mayday a rappelé : vous êtes en ligne.
test-report = Le correspondant a reçu :

## Questions

ask-hang-up = Raccrocher l’appel d’urgence ?
ask-hang-up-detail = Attendez qu’on vous dise de raccrocher, même en cas d’erreur.
stay-on-call = Rester en ligne
ask-quit = Quitter Mayday ?
ask-quit-in-call = Cela met fin à votre appel.
ask-quit-callback = Les secours peuvent vous rappeler. Cet appel ne sonnera pas si Mayday est fermé.
ask-quit-unreachable = Vous ne serez plus joignable tant qu’il est fermé.
keep-running = Le laisser actif
ask-clear-history = Supprimer tous les appels ?
ask-delete-contact = Supprimer ce contact ?
ask-remove-account = Supprimer ce compte ?
ask-remove-place = Supprimer ce lieu ?
ask-trust = Accepter ce certificat ?
ask-trust-detail = Seulement si le responsable du serveur confirme cette empreinte SHA-256. Sinon, quelqu’un vous écoute peut-être.
ask-final = Cette action est définitive.

## Recents and contacts

no-calls = Vos appels apparaîtront ici.
missed-call = Appel manqué
missed-only = Manqués
missed-count = Appels manqués : { $count }
emergency-call = Appel d’urgence
outcome-forwarded = Renvoyé
outcome-cancelled = Annulé
outcome-failed = Non abouti
outcome-unfinished = Non terminé
call-from = Appel de
call-to = Appel vers
call-time = Heure
call-outcome = Résultat
outcome-incompatible = Refusé : aucun format audio commun
format-day = %d/%m
format-date = %d/%m/%Y
no-contacts = Aucun contact. Ajoutez-en un ou importez un fichier.
contact = Contact
new-contact = Nouveau contact
contact-name = Nom
contact-numbers = Numéros ou adresses SIP
contact-label = Type
favourite = Favori
add-number = Ajouter un numéro
contact-incomplete = Un contact exige un nom et un numéro.
import-title = Importer et exporter
import-formats = Mayday lit les fichiers vCard et les CSV de Google ou d’Outlook.
choose-file = Choisir un fichier…
no-file-dialog = Aucun sélecteur de fichiers ne s’est ouvert. Saisissez le chemin ci-dessous.
import-path = Ou saisissez le chemin d’un fichier
import = Importer
export = Exporter en vCard
imported = Ajoutés : { $added } · Complétés : { $updated } · Ignorés : { $skipped }
exported = Contacts exportés : { $count }
import-skipped = Ligne { $line } : { $why }
import-guessed = Le fichier n’est pas en Unicode et a été lu comme occidental. Vérifiez les noms.
import-unclear = Mayday ne connaît pas ces en-têtes. Choisissez les deux colonnes.
import-name-column = Le nom est dans
import-number-column = Le numéro est dans

## Conference and recording

conference = Conférence
conference-start = Réunir en conférence
conference-add = Ajouter à la conférence
conference-of = Conférence avec { $count }
conference-end = Tout raccrocher
conference-full = Une conférence réunit { $count } appels au plus.
member-mute = Couper le son de { $name }
member-unmute = Rétablir le son de { $name }
member-remove = Retirer { $name }
member-muted = Muet pour tous
record = Enregistrer
recording = Enregistrement en cours
recording-stop = Arrêter
recorded = L’enregistrement est dans { $path }
recording-failed = L’appel n’est pas enregistré : { $cause }
recordings-are-in = Les enregistrements sont dans { $path }. Prévenez avant d’enregistrer : la loi peut l’exiger.

## Text messages

messages = Messages
no-messages = Vos messages apparaîtront ici.
messages-unread = Nouveaux messages : { $count }
messages-read = Lire
messages-earlier = Messages précédents
message-new = Nouveau
message-from = Message de { $name }
message-to = Numéro ou adresse
message-write = Écrire
message-compose = Envoyer un message
message-text = Message
message-send = Envoyer
message-too-long = C’est trop long pour un seul message.
message-emergency = Un message à ce numéro peut n’atteindre personne. Appelez : vous pourrez essayer d’écrire pendant l’appel.
message-sending = Envoi…
message-accepted = Accepté par le serveur
message-unconfirmed = Pas de réponse : peut-être non reçu
message-refused = Non remis : { $cause }
message-unsupported = Messages non pris en charge
message-unavailable = Destinataire injoignable
message-unsent = Non envoyé : vérifiez le compte
message-failed = Votre message à { $name } n’est peut-être pas arrivé.
message-not-saved = Un message n’a pas été conservé : { $cause }
ask-delete-conversation = Supprimer cette conversation ?

## Busy lamps

lamp-free = Libre
lamp-away = Absent
lamp-busy = Occupé
lamp-offline = Hors ligne
lamp-ringing = Ça sonne
pick-up = Intercepter
account-busy-lamps = Indiquer si les favoris sont occupés
account-pickup-prefix = Code d’interception d’appel

## Rules for calls

account-rewrite = Réécrire le début des numéros
call-rules = Réponse et blocage
rules-intro = Pendant 30 minutes après un appel d’urgence, rien n’est bloqué, décroché pour vous ni ouvert.
auto-answer = Décrocher seul, avec un bip, après
auto-answer-on = Les appels sont décrochés seuls
blocked = Numéros bloqués
block = Bloquer
unblock = Débloquer
block-anonymous = Bloquer les numéros masqués
outcome-blocked = Bloqué
open-on-call = Page ou programme à ouvrir à l’appel
open-when = L’ouvrir
open-ringing = À la sonnerie
open-answered = Au décroché
not-opened = Rien n’a été ouvert pour l’appel : { $cause }
headset-buttons = Les boutons d’un casque USB gèrent les appels
media-keys = La touche Lecture décroche et raccroche
headset-unusable = Les boutons du casque sont inutilisables : { $cause }

## Directories

directories = Annuaires
directory = Annuaire
directories-intro = Les contacts d’un serveur CardDAV ou LDAP figurent parmi les vôtres, même hors ligne. Mayday ne les modifie jamais.
add-directory = Ajouter un annuaire
directory-address = Adresse CardDAV ou LDAP
directory-user = Identifiant, ou DN pour LDAP
directory-name = Nom
directory-name-taken = Un autre annuaire porte ce nom.
directory-save = Enregistrer et lire
directory-read = Contacts lus à { $time } : { $count }
directory-incomplete = Contacts lus : { $count }. Une limite a retenu le reste.
directory-login = Le serveur refuse l’identifiant et le mot de passe.
directory-not-found = Il n’y a pas de carnet à cette adresse.
directory-insecure = Le mot de passe circulerait en clair. Utilisez https: ou ldaps:.
directory-failed = Non lu : { $cause }
directory-copy = Garder parmi mes contacts
ask-remove-directory = Retirer cet annuaire ?
ask-remove-directory-detail = Ses contacts quittent cet ordinateur. Le serveur les garde.

## Accounts

account = Compte
add-account = Ajouter un compte
connect = Se connecter
account-connecting = Connexion…
account-connected = Connecté
account-reachable = Joignable
account-off = Désactivé
account-address = Adresse SIP
password = Mot de passe
account-server = Serveur, si votre opérateur en indique un
account-transport = Transport
show = Afficher
hide = Masquer
unchanged = Inchangé
password-not-kept = Le trousseau n’a pas pris le mot de passe. Il vaut jusqu’à la fermeture de Mayday.
account-section-identity = Identité
account-section-emergency = Appels d’urgence
account-section-calls = Appels ordinaires
account-section-media = Son et chiffrement
account-section-network = Réseau
account-section-ims = Opérateur mobile (IMS)
account-name = Nom du compte
account-display-name = Votre nom affiché
account-auth-user = Identifiant, s’il diffère
account-proxies = Proxys, dans l’ordre
account-voicemail = Numéro de la messagerie
account-stun = Serveur STUN
account-turn = Serveur TURN
turn-password = Mot de passe TURN
account-fingerprint = Certificat accepté (empreinte SHA-256)
account-ca-file = Autre autorité de confiance (fichier PEM)
account-expiry = Durée d’enregistrement en secondes
account-emergency-numbers = Autres numéros d’urgence
account-exempt-numbers = Postes qui ne sont pas des numéros d’urgence
account-emergency-here = Ces numéros comptent comme urgences. Décochez celui qui est ici un poste
account-outside-line = Préfixe de ligne extérieure
account-test-number = Numéro pour les appels de test
account-codecs = Codecs, dans l’ordre
account-profile = Type de réseau
account-srtp = Chiffrement du son
account-srtp-keys = Clés proposées en premier
account-emergency-registration = Enregistrement d’urgence
account-dtmf = Touches pendant un appel
geolocation-style = En-tête Geolocation
style-draft = Ancien projet
account-authentication = Authentification
aka-k = Clé K
aka-op = OP
aka-opc = OPc, à la place d’OP
aka-invalid = K, OP et OPc comptent chacun 32 chiffres hexadécimaux.
account-enabled = Utiliser ce compte
account-default = En faire le compte par défaut
account-keep-alive = Maintenir la connexion
account-ice = Toujours proposer ICE
account-sec-agree = Accord de sécurité (sec-agree)
account-ipsec = IPsec
account-ipsec-algorithms = Algorithmes IPsec, si pas tous
account-mediasec = Annoncer la sécurité des médias (mediasec)
account-preconditions = Utiliser les préconditions (VoLTE)
account-sim-reader = Lecteur de cartes, s’il y en a plusieurs
sim-pin = Code PIN de la SIM
sim-pin-invalid = Un code PIN compte 4 à 8 chiffres.
read-sim = Lire l’adresse sur la SIM
use-network-proxy = Essayer le serveur de ce réseau en cas d’urgence
use-network-proxy-detail = Sans compte, l’appel et votre position vont au serveur que le réseau indique par DHCP. Peu de réseaux en indiquent un, et n’importe qui sur le réseau pourrait se faire passer pour lui.
notice-raw-socket = ESP direct exige une autorisation. Exécutez { $command } puis relancez Mayday.
notice-no-raw-socket = Sur ce système, la fenêtre n’envoie ESP que dans UDP. Demandez-le à votre opérateur.
account-additional-data = Envoyer les données de l’appareil en urgence

## Places

places = Lieux
place = Lieu
add-place = Ajouter un lieu
places-intro = Un appel d’urgence indique le lieu où vous êtes. Mayday le reconnaît à son réseau.
places-withheld = Cet ordinateur masque le réseau qu’il utilise ; les lieux ne sont donc pas reconnus. En Wi-Fi, autorisez Mayday à utiliser la position dans les Réglages Système. D’ici là, choisissez votre lieu après chaque veille ou déplacement.
place-street = Rue
place-number = Numéro
place-floor = Étage
place-room = Pièce
place-postcode = Code postal
place-city = Ville
place-country = Pays
place-name = Nom du lieu
place-name-example = Bureau
place-position = Coordonnées ou lien de carte
position-read = Lu comme { $position }
position-near = Ce point est dans le pays { $country } ou à proximité.
position-outside = Ce point est hors du pays { $country }. Vérifiez les signes, et que la latitude vient en premier.
position-at-sea = Ce point est en mer. Vérifiez les signes, et que la latitude vient en premier.
address-incomplete = Cette adresse seule ne permet de trouver personne. Il faut une rue et une ville.
location-web-reference = Le lien est envoyé comme référence de localisation. Le centre d’appels ne peut l’utiliser que s’il mène à un serveur de localisation, et non à une page web.
place-elements = Autres éléments de l’adresse (RFC 5139)
place-here = Je suis ici
place-displaces = Les appels d’urgence passés d’ici donneront cette adresse au lieu de { $name }.
place-present = Vous êtes ici
place-empty = Saisissez une adresse, ou des coordonnées sous Plus.
place-needs-country = Indiquez le pays en deux lettres, comme FR ou BE.
use-os-location = Demander aussi ma position au système
discover-location = Demander aussi au réseau où il se trouve
location-from-network = C’est ce que dit ce réseau ({ $source }). Vérifiez que c’est exact.
lost-offered = Ce réseau indique un serveur qui achemine les appels d’urgence : { $url }. Il recevrait votre position. Ne l’utilisez que si vous faites confiance au réseau.
lost-use = Utiliser ce serveur

## Other settings

emergency-calls = Appels d’urgence
location-to-send = Position qui serait envoyée
emergency-numbers = Numéros d’urgence ici
last-tested = Dernier appel de test ou d’urgence abouti
test-call = Faire un appel de test
test-call-detail = Il va au service de test de votre opérateur, jamais à un vrai numéro d’urgence.
limit-outage = Sans courant ni réseau, pas d’appel par Internet. Gardez un autre téléphone à portée.
limit-provider = Votre opérateur doit prendre en charge les appels d’urgence. Demandez-le-lui.
limit-location = Votre adresse peut ne pas arriver. Dites toujours où vous êtes.
home-country = Pays d’origine
home-numbers = Numéros d’urgence : { $numbers }
dialler-program = Programme qui appelle sur un autre téléphone
held-url = Serveur de position (HELD)
lost-url = Serveur de routage (LoST)
emerg-reg = Attente de l’enregistrement d’urgence, en secondes
emerg-request = Attente de la sonnerie, en secondes
audio = Audio
microphone = Micro
speaker = Haut-parleur
volume = Volume du correspondant
ringer = Sonnerie sur
ring-volume = Volume de la sonnerie
test-speaker = Jouer un son de test
echo-cancellation = Annuler l’écho
noise-suppression = Réduire le bruit
gain-control = Égaliser mon volume
general = Général
support = Fichier pour l’assistance
support-detail = Sans mot de passe ni position
support-written = Enregistré sous { $path }
do-not-disturb = Ne pas déranger
forward = Renvoyer tous les appels vers
forward-invalid = Le renvoi accepte un numéro ou une adresse SIP, mais pas un numéro d’urgence.
theme = Apparence
theme-light = Clair
theme-dark = Sombre
language = Langue
text-size = Taille du texte
start-at-login = Lancer à l’ouverture de session
close-to-tray = Rester dans la zone de notification
shortcuts = Raccourcis clavier
close-window = Fermer la fenêtre
key-ctrl = Ctrl
key-enter = Entrée
keys-digits = Composer, partout
keys-enter = Appeler ou répondre
keys-escape = Revenir
keys-tab = Élément suivant

## First run

welcome = Un téléphone de tous les jours, sérieux en cas d’urgence.
welcome-emergency = Une urgence ? Appelez le { $number } depuis un autre téléphone.
try-demo = Essayer la démo
not-now = Plus tard
skip = Passer
continue = Continuer
understood = J’ai compris
setup-account = Votre compte
setup-account-intro = Votre opérateur ou votre entreprise vous les fournit.
setup-place = Où êtes-vous ?
setup-place-intro = Cette adresse n’est envoyée que lors des appels d’urgence ou de test.
setup-microphone = Vous entend-on ?
setup-microphone-intro = Parlez : la barre doit bouger.
setup-limits = Avant de vous y fier
setup-limits-intro = Les appels d’urgence par Internet ont des limites.

## The tester’s panel

tester = Outils de test
tester-urn = URN du service
tester-options = Paramètres imposés
tester-service = Service
tester-procedure = Procédure
tester-location = Position, à la place de l’actuelle
tester-fallback = Essayer d’autres chemins après un refus
tester-real = Hors d’un laboratoire, c’est un vrai appel d’urgence.
tester-network = Réseau
tester-quiet = Aucun message pour l’instant.
