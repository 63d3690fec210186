; Installs for one user, with no administrator's rights. /S installs or uninstalls silently.
Unicode true
ManifestDPIAware true
RequestExecutionLevel user
SetCompressor /SOLID lzma
; NSIS's own build for Windows has no 64-bit stubs; Debian's has.
!if /FileExists "${NSISDIR}/Stubs/lzma_solid-amd64-unicode"
  Target amd64-unicode
!endif

!include MUI2.nsh
!include LogicLib.nsh

!define UNINSTALL_KEY "Software\Microsoft\Windows\CurrentVersion\Uninstall\Mayday"
!define APP_PATH_KEY "Software\Microsoft\Windows\CurrentVersion\App Paths\mayday.exe"
!define CAPABILITIES_KEY "Software\Mayday\Capabilities"
!define NOTIFIER_KEY "Software\Classes\AppUserModelId\org.mayday.Mayday"
!define OPEN_COMMAND '"$INSTDIR\mayday.exe" -- "%1"'

Name Mayday
OutFile mayday-setup.exe
InstallDir "$LOCALAPPDATA\Programs\Mayday"

!define MUI_ICON mayday.ico
!define MUI_UNICON mayday.ico
!define MUI_FINISHPAGE_RUN "$INSTDIR\mayday.exe"
!insertmacro MUI_PAGE_WELCOME
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English

; A running phone may be in a call, so it is never closed for the user.
!macro RemoveProgram
  ${Do}
    ClearErrors
    Delete "$INSTDIR\mayday.exe"
    ${IfNotThen} ${Errors} ${|} ${Break} ${|}
    MessageBox MB_RETRYCANCEL "Mayday is running. Quit it, then choose Retry." /SD IDCANCEL IDRETRY +2
    Abort
  ${Loop}
!macroend

; Offers Mayday under Default apps, and takes the scheme only if no other program has it.
!macro AddScheme scheme
  WriteRegStr HKCU "${CAPABILITIES_KEY}\URLAssociations" ${scheme} Mayday.Link
  ReadRegStr $0 HKCR "${scheme}\shell\open\command" ""
  ${If} $0 == ""
    WriteRegStr HKCU "Software\Classes\${scheme}" "" "URL:${scheme}"
    WriteRegStr HKCU "Software\Classes\${scheme}" "URL Protocol" ""
    WriteRegStr HKCU "Software\Classes\${scheme}\shell\open\command" "" '${OPEN_COMMAND}'
  ${EndIf}
!macroend

!macro RemoveScheme scheme
  ReadRegStr $0 HKCU "Software\Classes\${scheme}\shell\open\command" ""
  ${If} $0 == '${OPEN_COMMAND}'
    DeleteRegKey HKCU "Software\Classes\${scheme}"
  ${EndIf}
!macroend

Section
  !insertmacro RemoveProgram
  SetOutPath $INSTDIR
  File mayday.exe mayday.com mayday.ico mayday.png LICENSE-MIT LICENSE-APACHE THIRD-PARTY.txt
  WriteUninstaller "$INSTDIR\uninstall.exe"
  CreateShortcut "$SMPROGRAMS\Mayday.lnk" "$INSTDIR\mayday.exe" "" "$INSTDIR\mayday.ico"
  WriteRegStr HKCU "${APP_PATH_KEY}" "" "$INSTDIR\mayday.exe"
  ; Windows shows notifications only from an application ID that it knows.
  WriteRegStr HKCU "${NOTIFIER_KEY}" DisplayName Mayday
  WriteRegStr HKCU "${NOTIFIER_KEY}" IconUri "$INSTDIR\mayday.png"

  WriteRegStr HKCU "Software\Classes\Mayday.Link\DefaultIcon" "" "$INSTDIR\mayday.ico"
  WriteRegStr HKCU "Software\Classes\Mayday.Link\shell\open\command" "" '${OPEN_COMMAND}'
  WriteRegStr HKCU "${CAPABILITIES_KEY}" ApplicationName Mayday
  WriteRegStr HKCU "${CAPABILITIES_KEY}" ApplicationDescription "A softphone that does emergency calls properly"
  WriteRegStr HKCU "Software\RegisteredApplications" Mayday "${CAPABILITIES_KEY}"
  !insertmacro AddScheme tel
  !insertmacro AddScheme sip
  !insertmacro AddScheme sips

  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayName Mayday
  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayVersion ${VERSION}
  WriteRegStr HKCU "${UNINSTALL_KEY}" DisplayIcon "$INSTDIR\mayday.ico"
  WriteRegStr HKCU "${UNINSTALL_KEY}" UninstallString '"$INSTDIR\uninstall.exe"'
  WriteRegStr HKCU "${UNINSTALL_KEY}" QuietUninstallString '"$INSTDIR\uninstall.exe" /S'
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoModify 1
  WriteRegDWORD HKCU "${UNINSTALL_KEY}" NoRepair 1
SectionEnd

; Settings, history, contacts and passwords are kept elsewhere, and stay.
Section Uninstall
  !insertmacro RemoveProgram
  Delete "$INSTDIR\mayday.com"
  Delete "$INSTDIR\mayday.ico"
  Delete "$INSTDIR\mayday.png"
  Delete "$INSTDIR\LICENSE-*"
  Delete "$INSTDIR\THIRD-PARTY.txt"
  Delete "$INSTDIR\uninstall.exe"
  RMDir $INSTDIR
  Delete "$SMPROGRAMS\Mayday.lnk"

  !insertmacro RemoveScheme tel
  !insertmacro RemoveScheme sip
  !insertmacro RemoveScheme sips
  DeleteRegKey HKCU "Software\Classes\Mayday.Link"
  DeleteRegKey HKCU "Software\Mayday"
  DeleteRegKey HKCU "${APP_PATH_KEY}"
  DeleteRegKey HKCU "${NOTIFIER_KEY}"
  DeleteRegKey HKCU "${UNINSTALL_KEY}"
  DeleteRegValue HKCU "Software\RegisteredApplications" Mayday
  DeleteRegValue HKCU "Software\Microsoft\Windows\CurrentVersion\Run" Mayday
SectionEnd
