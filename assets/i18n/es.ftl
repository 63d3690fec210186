### Model-written from en.ftl, and not reviewed by a native speaker.

## The frame

title-demo = Demo de Mayday
demo-banner = Demo · Ninguna llamada es real
demo-account = La demo solo tiene la cuenta de la red de pruebas. Para añadir la suya, abra Mayday.
tab-keypad = Teclado
tab-recents = Recientes
tab-contacts = Contactos
tab-settings = Ajustes
voicemail = Buzón de voz, nuevos: { $count }
next-account = Cuenta siguiente
tray-show = Mostrar Mayday
tray-running = Mayday sigue activo
tray-running-detail = Seguirá recibiendo llamadas. Para salir, use su icono.
fault = La ventana de Mayday ha fallado.
fault-in-call = Su llamada continúa. Siga hablando.

## Common words

ok = Vale
save = Guardar
saved = Guardado
cancel = Cancelar
close = Cerrar
edit = Editar
back = Atrás
delete = Eliminar
clear = Borrar todo
quit = Salir
search = Buscar
loading = Un momento…
no-matches = No hay resultados.
advanced = Avanzado
more = Más
details = Detalles
system = Sistema
automatic = Automático
off = No
optional = Opcional
required = Obligatorio
always = Siempre
never = Nunca
none = Ninguna
turn-off = Desactivar
write-as = { $field }: escríbalo como { $example }

## Readiness

ready = Llamadas de emergencia listas
ready-tested = Probado el { $date }
ready-untested = Accesible, sin probar
gap-no-account = Sin cuenta no hay llamadas de emergencia
gap-not-registered = Las llamadas de emergencia pueden fallar
gap-registering = Preparando las llamadas de emergencia…
gap-test-failed = La última llamada de prueba falló ({ $date })
gap-call-failed = La última llamada de emergencia falló ({ $date })
gap-no-microphone = Sin micrófono: no se le oye
gap-muted-microphone = Su micrófono está silenciado en el sistema
gap-silent-microphone = El micrófono no capta nada
gap-muted-speaker = Su altavoz está silenciado en el sistema
gap-no-speaker = Sin altavoz: no oirá nada
gap-no-address = Sin dirección para emergencias
gap-where = ¿Dónde está? No se enviaría ninguna dirección
gap-coarse = Su posición es demasiado imprecisa
gap-old-address = ¿Sigue en { $address }?
mend-add = Añadir
mend-check = Revisar
mend-choose = Elegir
still-here = Sí
moved = No

## Notices

notice-bad-target = No es un número ni una dirección SIP.
notice-no-account = No hay ninguna cuenta para llamar.
notice-too-many = Demasiadas llamadas a la vez.
notice-not-now = No es posible en esta llamada.
notice-change-refused = La otra parte lo rechazó: { $cause }
notice-device-replaced = Falta un dispositivo de audio. Se usa { $name }.
notice-keyring = No se puede leer la contraseña de { $name }. Desbloquee el llavero o escríbala de nuevo.
notice-turn-unreachable = No se puede contactar con el servidor TURN. La llamada sigue sin él.
notice-turn-refused = El servidor TURN ha rechazado el acceso. Revise el usuario y la contraseña.
notice-turn-certificate = El certificado del servidor TURN no es fiable. La llamada sigue sin él.
certificate-unknown = Ninguna autoridad de confianza ha firmado el certificado de { $server }.
certificate-expired = El certificado de { $server } ha caducado.
certificate-early = El certificado de { $server } aún no es válido. Revise el reloj de este equipo.
certificate-other-name = El certificado de { $server } es de otro nombre.
certificate-changed = El certificado de { $server } no es el que usted aceptó.
certificate-invalid = El certificado de { $server } está revocado o dañado.
review = Revisar
trust = Confiar
notice-settings = Los ajustes tienen un error: { $cause }
notice-not-saved = La llamada no se guardó: { $cause }
notice-audio-restarted = El sonido se reinició tras un fallo.
notice-no-ports = El sistema no dio ningún puerto para el sonido.
notice-cut-off = Su llamada de emergencia ({ $time }) se cortó al cerrarse Mayday. Si aún necesita ayuda, llame otra vez al { $number }.
no-voicemail-number = Escriba el número del buzón en la cuenta, en Avanzado.
quiet-suspended = Por ahora las llamadas suenan, por si emergencias vuelve a llamar.
forwarding-to = Llamadas desviadas a { $number }

## Keypad and calls

number-hint = Número o nombre
number-hint-demo = Pruebe 112 o echo
plus = Signo más
erase = Borrar el último dígito
call = Llamar
call-number = Llamar al { $number }
call-emergency = Llamada de emergencia
no-account-call-elsewhere = Mayday no tiene cuenta. Llame al { $number } desde otro teléfono.
transfer = Transferir
transfer-to = Transferir a…
ask-first = Consultar
join = Unir
swap = Alternar llamadas
answer = Contestar
decline = Rechazar
hang-up = Colgar
send-keys = Enviar { $keys }
mute = Silenciar
unmute = Activar
hold = En espera
resume = Reanudar
keys = Teclas
sound = Sonido
text = Texto
add-call = Otra llamada
call-incoming = Llamada entrante
call-callback = Emergencias le devuelve la llamada
call-calling = Llamando…
call-another-route = Probando otra ruta…
call-another-account = Probando con la cuenta { $name }…
call-ringing = Sonando…
call-connected = En llamada · { $time }
call-held = En espera
call-transferring = Transfiriendo…
call-held-by-remote = Le han puesto en espera
call-ended = Llamada finalizada
call-dropped = La llamada se cortó
call-transferred = Transferida
call-again = Volver a llamar
try-again = Reintentar
audio-lost = No llega sonido de la otra parte.
media-failed = Esta llamada no tiene sonido.
encrypted = Cifrada
not-encrypted = Sin cifrar
quality-good = Buena calidad
quality-fair = Calidad regular
quality-poor = Mala calidad
details-account = Cuenta: { $name }
details-media = Pérdida { $loss } % · fluctuación { $jitter } ms · ida y vuelta { $trip } ms
text-hint = Escriba: se ve cada letra
text-waiting = La otra parte no ha aceptado el texto.
text-not-sent = No se puede enviar texto. Nadie ha visto lo que escribió.
text-theirs = La otra parte
text-ours = Usted
text-kept = Se enviará cuando contesten

## Failures

failure-no-server = Servidor no encontrado
failure-certificate = Certificado no fiable
failure-silent = El servidor no responde
failure-unreachable = Servidor inaccesible
failure-no-password = Falta la contraseña
failure-wrong-password = Contraseña incorrecta
failure-login = Acceso rechazado
failure-encryption = No hay cifrado en común
failure-media-host = No se encontró la dirección de sonido del otro extremo
failure-handshake = No se pudo establecer el cifrado
failure-media = No hay formato de audio en común
failure-busy = Ocupado
failure-declined = Rechazada
failure-no-number = El número no existe
failure-no-answer = Sin respuesta
failure-forbidden = No permitido
failure-server = El servidor tiene un fallo
failure-refused = La red lo rechazó
failure-ipsec = El servidor no aceptó IPsec
failure-ipsec-aka = IPsec necesita claves AKA o una SIM
failure-ipsec-right = Sin permiso para ESP directo
failure-ipsec-blocked = Sin respuesta por IPsec
failure-no-sim = No hay ninguna SIM en un lector
failure-pin-needed = La SIM necesita su PIN
failure-pin-wrong = PIN incorrecto. Desbloquee antes la SIM en un móvil
failure-sim = No se puede leer la SIM

## Emergency calls

service-general = Emergencias
service-test = Llamada de prueba
service-ambulance = Ambulancia
service-animal-control = Control de animales
service-fire = Bomberos
service-gas = Emergencia de gas
service-marine = Salvamento marítimo
service-mountain = Rescate de montaña
service-physician = Médico de urgencias
service-poison = Toxicología
service-police = Policía
location-yours = Su ubicación
location-sent = Se envió su ubicación
location-not-sent = No se envió su ubicación: dígala en voz alta
location-unknown = Se desconoce su ubicación: diga dónde está
location-rough = Su ubicación es imprecisa: diga dónde está
location-choose = Si está en uno de estos lugares, púlselo:
location-say = Diga dónde está: calle, número, piso y ciudad
location-reference = Un enlace a su servidor de ubicación
callback-number = Pueden llamarle al
callback-none = No pueden devolverle la llamada: dé un número.
callback-title = Llamada de emergencias
callback-none-after = No pueden devolverle la llamada a este teléfono.
emergency-slow = Seguimos intentándolo. Si puede, llame también al { $number } desde otro teléfono.
emergency-unanswered = Aún no contestan. No cuelgue, y llame también al { $number } desde otro teléfono.
emergency-audio-lost = No llega sonido. Si sigue así, llame al { $number } desde otro teléfono.
emergency-media-failed = Esta llamada no tiene sonido. Si puede, llame al { $number } desde otro teléfono.
emergency-muted = Silenciado: no le oyen
emergency-failed = La llamada no se completó
call-elsewhere = Llame al { $number } desde otro teléfono.
emergency-dropped = La llamada se cortó
emergency-redial = Pulse Intro para volver a llamar, o llame al { $number } desde otro teléfono.
emergency-cut-short = Colgaron enseguida
emergency-cut-short-advice = Quizá no era el servicio de emergencias. Vuelva a llamar, o llame al { $number } desde otro teléfono.
emergency-transfer-failed = La transferencia falló
emergency-transfer-stalled = La transferencia falló. Si nadie vuelve, cuelgue y llame otra vez al { $number }.
expect-callback = Puede que le llamen. Deje Mayday abierto.
dialler-running = Llamando con su otro teléfono…
dialler-failed = Su otro teléfono no pudo llamar.
dialler-connected = La otra llamada se conectó
lost-tls = Para conectar, la llamada se estableció sin cifrado.
lost-srtp = Para conectar, el sonido no va cifrado.
other-account = La llamada salió por { $name }, que puede tener registrada otra dirección. Diga dónde está.
alternative-title = Su llamada se está redirigiendo
alternative-reason = La red indica:
alternative-registering = Mayday se registra para emergencias y vuelve a llamar. No cuelgue.
alternative-retrying = Mayday vuelve a llamar por otra ruta. No cuelgue.
alternative-done = Su llamada se redirigió
alternative-connected = Mayday volvió a llamar y ya está en línea.
test-report = La otra parte recibió:

## Questions

ask-hang-up = ¿Colgar la llamada de emergencia?
ask-hang-up-detail = Espere a que le digan que cuelgue, aunque haya llamado por error.
stay-on-call = Seguir en la llamada
ask-quit = ¿Salir de Mayday?
ask-quit-in-call = Esto termina su llamada.
ask-quit-callback = Emergencias puede devolverle la llamada. No sonará mientras Mayday esté cerrado.
ask-quit-unreachable = No recibirá llamadas mientras esté cerrado.
keep-running = Dejarlo activo
ask-clear-history = ¿Eliminar todas las llamadas?
ask-delete-contact = ¿Eliminar este contacto?
ask-remove-account = ¿Eliminar esta cuenta?
ask-remove-place = ¿Eliminar este lugar?
ask-trust = ¿Confiar en este certificado?
ask-trust-detail = Solo si quien administra el servidor confirma esta huella SHA-256. Si no, alguien podría estar escuchando.
ask-final = No se puede deshacer.

## Recents and contacts

no-calls = Sus llamadas aparecerán aquí.
missed-call = Llamada perdida
missed-only = Perdidas
missed-count = Llamadas perdidas: { $count }
emergency-call = Emergencia
outcome-forwarded = Desviada
outcome-cancelled = Cancelada
outcome-failed = Sin conexión
outcome-unfinished = Sin terminar
call-from = Llamada de
call-to = Llamada a
call-time = Hora
call-outcome = Resultado
outcome-incompatible = Rechazada: sin formato de audio común
format-day = %d/%m
format-date = %d/%m/%Y
no-contacts = Aún no hay contactos. Añada uno o importe un archivo.
contact = Contacto
new-contact = Nuevo contacto
contact-name = Nombre
contact-numbers = Números o direcciones SIP
contact-label = Tipo
favourite = Favorito
add-number = Añadir un número
contact-incomplete = Un contacto necesita nombre y número.
import-title = Importar y exportar
import-formats = Mayday lee archivos vCard y CSV de Google u Outlook.
choose-file = Elegir un archivo…
no-file-dialog = No se abrió ningún selector de archivos. Escriba la ruta abajo.
import-path = O escriba la ruta de un archivo
import = Importar
export = Exportar como vCard
imported = Añadidos: { $added } · Actualizados: { $updated } · Omitidos: { $skipped }
exported = Contactos exportados: { $count }
import-skipped = Línea { $line }: { $why }
import-guessed = El archivo no es Unicode y se leyó como occidental. Revise los nombres.
import-unclear = Mayday no conoce estos encabezados. Elija las dos columnas.
import-name-column = El nombre está en
import-number-column = El número está en

## Conference and recording

conference = Conferencia
conference-start = Iniciar conferencia
conference-add = Añadir a la conferencia
conference-of = Conferencia con { $count }
conference-end = Colgar a todos
conference-full = Una conferencia admite { $count } llamadas como máximo.
member-mute = Silenciar a { $name }
member-unmute = Volver a oír a { $name }
member-remove = Colgar a { $name }
member-muted = Silenciado para todos
record = Grabar
recording = Grabando
recording-stop = Detener
recorded = La grabación está en { $path }
recording-failed = La llamada no se está grabando: { $cause }
recordings-are-in = Las grabaciones se guardan en { $path }. Avise antes de grabar: la ley puede exigirlo.

## Text messages

messages = Mensajes
no-messages = Sus mensajes de texto aparecerán aquí.
messages-unread = Mensajes nuevos: { $count }
messages-read = Leer
messages-earlier = Mensajes anteriores
message-new = Nuevo
message-from = Mensaje de { $name }
message-to = Número o dirección
message-write = Escribir
message-compose = Enviar un mensaje
message-text = Mensaje
message-send = Enviar
message-too-long = Es demasiado largo para un mensaje.
message-emergency = Un mensaje a este número puede no llegar a nadie. Llame: si no puede hablar, puede intentar escribir en la llamada.
message-sending = Enviando…
message-accepted = Aceptado por el servidor
message-unconfirmed = Sin respuesta: puede no haber llegado
message-refused = No entregado: { $cause }
message-unsupported = No admite mensajes
message-unavailable = Destinatario no disponible
message-unsent = No enviado: revise la cuenta
message-failed = Puede que su mensaje a { $name } no haya llegado.
message-not-saved = No se guardó un mensaje: { $cause }
ask-delete-conversation = ¿Eliminar esta conversación?

## Busy lamps

lamp-free = Libre
lamp-away = Ausente
lamp-busy = Ocupado
lamp-offline = Sin conexión
lamp-ringing = Sonando
pick-up = Capturar
account-busy-lamps = Mostrar si los favoritos están ocupados
account-pickup-prefix = Código de captura de llamada

## Rules for calls

account-rewrite = Reescribir el inicio de los números
call-rules = Contestar y bloquear
rules-intro = Durante 30 minutos tras una llamada de emergencia no se bloquea, contesta ni abre nada.
auto-answer = Contestar solo, con un tono, tras
auto-answer-on = Las llamadas se contestan solas
blocked = Números bloqueados
block = Bloquear
unblock = Desbloquear
block-anonymous = Bloquear números ocultos
outcome-blocked = Bloqueada
open-on-call = Página o programa que abrir al recibir
open-when = Abrir
open-ringing = Al sonar
open-answered = Al contestar
not-opened = No se abrió nada para la llamada: { $cause }
headset-buttons = Los botones de un auricular USB manejan las llamadas
media-keys = La tecla Reproducir contesta y cuelga
headset-unusable = No se pueden usar los botones del auricular: { $cause }

## Directories

directories = Directorios
directory = Directorio
directories-intro = Los contactos de un servidor CardDAV o LDAP aparecen entre los suyos, también sin conexión. Mayday nunca los cambia.
add-directory = Añadir un directorio
directory-address = Dirección CardDAV o LDAP
directory-user = Usuario, o DN para LDAP
directory-name = Nombre
directory-name-taken = Otro directorio ya tiene ese nombre.
directory-save = Guardar y leer
directory-read = Contactos leídos a las { $time }: { $count }
directory-incomplete = Contactos leídos: { $count }. Un límite retuvo el resto.
directory-login = El servidor no acepta el usuario y la contraseña.
directory-not-found = No hay ninguna libreta en esa dirección.
directory-insecure = La contraseña viajaría sin cifrar. Use https: o ldaps:.
directory-failed = No leído: { $cause }
directory-copy = Guardar como contacto propio
ask-remove-directory = ¿Quitar este directorio?
ask-remove-directory-detail = Sus contactos se borran de este equipo. El servidor los conserva.

## Accounts

account = Cuenta
add-account = Añadir una cuenta
connect = Conectar
account-connecting = Conectando…
account-connected = Conectada
account-reachable = Accesible
account-off = Desactivada
account-address = Dirección SIP
password = Contraseña
account-server = Servidor, si su proveedor indica uno
account-transport = Transporte
show = Mostrar
hide = Ocultar
unchanged = Sin cambios
password-not-kept = El llavero no guardó la contraseña. Sirve hasta que se cierre Mayday.
account-section-identity = Identidad
account-section-emergency = Llamadas de emergencia
account-section-calls = Llamadas normales
account-section-media = Sonido y cifrado
account-section-network = Red
account-section-ims = Operador móvil (IMS)
account-name = Nombre de la cuenta
account-display-name = Su nombre visible
account-auth-user = Usuario, si es distinto
account-proxies = Proxies, en orden
account-voicemail = Número del buzón
account-stun = Servidor STUN
account-turn = Servidor TURN
turn-password = Contraseña de TURN
account-fingerprint = Certificado de confianza (huella SHA-256)
account-ca-file = Otra autoridad de confianza (archivo PEM)
account-expiry = Duración del registro en segundos
account-emergency-numbers = Otros números de emergencia
account-exempt-numbers = Extensiones que no son de emergencia
account-emergency-here = Estos cuentan como emergencias. Desmarque el que aquí sea una extensión
account-outside-line = Prefijo de línea exterior
account-test-number = Número para llamadas de prueba
account-codecs = Códecs, en orden
account-profile = Tipo de red
account-srtp = Cifrado del sonido
account-srtp-keys = Claves que se ofrecen primero
account-emergency-registration = Registro de emergencia
account-dtmf = Teclas durante la llamada
geolocation-style = Cabecera Geolocation
style-draft = Borrador antiguo
account-authentication = Autenticación
aka-k = Clave K
aka-op = OP
aka-opc = OPc, en lugar de OP
aka-invalid = K, OP y OPc tienen 32 cifras hexadecimales.
account-enabled = Usar esta cuenta
account-default = Hacerla predeterminada
account-keep-alive = Mantener la conexión
account-ice = Ofrecer siempre ICE
account-sec-agree = Acuerdo de seguridad (sec-agree)
account-ipsec = IPsec
account-ipsec-algorithms = Algoritmos de IPsec, si no todos
account-mediasec = Anunciar seguridad de medios (mediasec)
account-preconditions = Usar precondiciones (VoLTE)
account-sim-reader = Lector de tarjetas, si hay varios
sim-pin = PIN de la SIM
sim-pin-invalid = Un PIN tiene de 4 a 8 cifras.
read-sim = Leer la dirección de la SIM
use-network-proxy = Probar el servidor de esta red en emergencias
use-network-proxy-detail = Sin cuenta, la llamada y su ubicación van al servidor que la red indica por DHCP. Pocas redes indican uno, y cualquiera en la red podría suplantarlo.
notice-raw-socket = ESP directo necesita un permiso. Ejecute { $command } y vuelva a iniciar Mayday.
notice-no-raw-socket = En este sistema la ventana solo puede enviar ESP en UDP. Pídalo a su operador.
account-additional-data = Enviar datos del equipo en emergencias

## Places

places = Lugares
place = Lugar
add-place = Añadir un lugar
places-intro = Una llamada de emergencia indica dónde está. Mayday reconoce el lugar por su red.
places-withheld = Este equipo oculta en qué red está, así que los lugares no se reconocen. Con wifi, permita a Mayday usar la ubicación en Ajustes del Sistema. Hasta entonces, elija su lugar tras cada reposo o traslado.
place-street = Calle
place-number = Número
place-floor = Piso
place-room = Sala
place-postcode = C. postal
place-city = Ciudad
place-country = País
place-name = Nombre del lugar
place-name-example = Oficina
place-position = Coordenadas o enlace de mapa
position-read = Entendido como { $position }
position-near = Está en { $country } o cerca.
position-outside = Está fuera de { $country }. Compruebe los signos y que la latitud va primero.
position-at-sea = Está en el mar. Compruebe los signos y que la latitud va primero.
address-incomplete = Solo con esta dirección no se puede encontrar a nadie. Necesita una calle y una localidad.
location-web-reference = El enlace se envía como referencia de ubicación. El centro de emergencias solo puede usarlo si lleva a un servidor de ubicación, y no a una página web.
place-elements = Otras partes de la dirección (RFC 5139)
place-here = Estoy aquí ahora
place-displaces = Las llamadas de emergencia desde aquí darán esta dirección en vez de { $name }.
place-present = Está aquí
place-empty = Escriba una dirección, o coordenadas en Más.
place-needs-country = Indique el país con dos letras, como ES o MX.
use-os-location = Pedir también mi posición al sistema
discover-location = Preguntar también a la red dónde está
location-from-network = Lo indica esta red ({ $source }). Compruebe que es correcto.
lost-offered = Esta red indica un servidor que encamina las llamadas de emergencia: { $url }. Recibiría su ubicación. Úselo solo si confía en la red.
lost-use = Usar este servidor

## Other settings

emergency-calls = Llamadas de emergencia
location-to-send = Ubicación que se enviaría
emergency-numbers = Números de emergencia aquí
last-tested = Última llamada de prueba o emergencia lograda
test-call = Hacer una llamada de prueba
test-call-detail = Va al servicio de prueba de su proveedor, nunca a un número de emergencia real.
limit-outage = Sin luz o sin red no hay llamadas por internet. Tenga otro teléfono a mano.
limit-provider = Su proveedor debe admitir llamadas de emergencia. Pregúntele.
limit-location = Puede que su dirección no llegue. Diga siempre dónde está.
home-country = País de origen
home-numbers = Números de emergencia: { $numbers }
dialler-program = Programa que marca en otro teléfono
held-url = Servidor de ubicación (HELD)
lost-url = Servidor de rutas (LoST)
emerg-reg = Segundos de espera del registro de emergencia
emerg-request = Segundos de espera del tono
audio = Audio
microphone = Micrófono
speaker = Altavoz
volume = Volumen del interlocutor
ringer = Sonar en
ring-volume = Volumen del timbre
test-speaker = Reproducir un sonido
echo-cancellation = Cancelar el eco
noise-suppression = Reducir el ruido
gain-control = Igualar mi volumen
general = General
support = Archivo para soporte
support-detail = Sin contraseña ni ubicación
support-written = Guardado como { $path }
do-not-disturb = No molestar
forward = Desviar todas las llamadas a
forward-invalid = Se puede desviar a un número o dirección SIP, pero no a emergencias.
theme = Aspecto
theme-light = Claro
theme-dark = Oscuro
language = Idioma
text-size = Tamaño del texto
start-at-login = Abrir al iniciar sesión
close-to-tray = Seguir en la bandeja al cerrar
shortcuts = Atajos de teclado
close-window = Cerrar la ventana
key-ctrl = Ctrl
key-enter = Intro
keys-digits = Marcar, en cualquier pantalla
keys-enter = Llamar o contestar
keys-escape = Volver
keys-tab = Control siguiente

## First run

welcome = Un teléfono para cada día que se toma en serio las emergencias.
welcome-emergency = ¿Una emergencia? Llame al { $number } desde otro teléfono.
try-demo = Probar la demo
not-now = Ahora no
skip = Omitir
continue = Continuar
understood = Entendido
setup-account = Su cuenta
setup-account-intro = Se los da su proveedor o su empresa.
setup-place = ¿Dónde está?
setup-place-intro = Esta dirección solo se envía en llamadas de emergencia o de prueba.
setup-microphone = ¿Se le oye?
setup-microphone-intro = Diga algo: la barra debe moverse.
setup-limits = Antes de confiar en él
setup-limits-intro = Las llamadas de emergencia por internet tienen límites.

## The tester’s panel

tester = Panel de pruebas
tester-urn = URN del servicio
tester-options = Qué forzar
tester-service = Servicio
tester-procedure = Procedimiento
tester-location = Ubicación, en lugar de la actual
tester-fallback = Probar otras rutas tras un rechazo
tester-real = Fuera de un laboratorio, es una llamada de emergencia real.
tester-network = Red
tester-quiet = Aún no hay mensajes.
