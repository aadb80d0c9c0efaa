import type { Explanation, Language, Names } from "./en.ts";

// A model wrote this translation, and no native speaker has checked it. It says "du", as most fediverse apps do.

const LINK_FROM_ANOTHER = "melde dich wie gewohnt an. Verknüpfe diese Anmeldung dann auf deiner Kontoseite.";

const brokenSetUp = ({ site }: Names): Explanation => ({
  title: "Die Anmeldung ist nicht richtig eingerichtet",
  happened: `In den Einstellungen von ${site} ist ein Fehler. Du hast nichts falsch gemacht.`,
  next: "Bitte sag der Administration Bescheid.",
});

export const german: Language = {
  tag: "de",
  locale: "de",

  common: {
    about: (site) => `Über ${site}: Regeln und Bedingungen`,
    forAdmin: "Für die Administration",
    email: "E-Mail-Adresse",
    role: "Rolle",
    roles: { user: "Mitglied", admin: "Administration" },
    provisional: "noch nicht angelegt",
    noUsername: "Noch kein Profilname",
    lastUsed: "Zuletzt benutzt:",
    neverUsed: "Noch nicht benutzt",
    unlink: "Trennen",
    signIn: "Anmelden",
    signOut: "Abmelden",
    cancel: "Abbrechen",
    proceed: "Weiter",
    switchAccount: "Anderes Konto verwenden",
    ifSameAccount: (provider) => `Wenn sofort wieder dasselbe Konto erscheint, melde dich auch bei ${provider} ab.`,
    contact: "Du erreichst die Administration unter",
  },

  chooser: {
    continueWith: (provider) => `Weiter mit ${provider}`,
    orPassword: "Oder mit Passwort",
    account: "Deine Kontoseite",
  },

  password: {
    label: "Passwort",
    submit: "Mit Passwort anmelden",
    wrong: "Die E-Mail-Adresse oder das Passwort ist falsch. Achte bei beiden auf Groß- und Kleinschreibung.",
    onlySome: "Nur manche Konten dürfen hier ein Passwort verwenden.",
    startAgain: "Anders anmelden",
    codeTitle: "Gib deinen Code ein",
    code: "Zwei-Faktor- oder Wiederherstellungscode",
    codeIfAny: "Zwei-Faktor- oder Wiederherstellungscode, falls eingerichtet",
    wrongCode: "Dieser Code ist falsch oder zu alt.",
    noAppTitle: "Keine App wartet auf dich",
    noApp:
      "Mit einem Passwort meldest du dich in einer App an. Erlaube Cookies und beginne noch einmal in deiner App, oder öffne deine Einstellungen.",
    settings: "Einstellungen öffnen",
  },

  question: {
    who: (account) => `Anmeldung als ${account}`,
    cancel: "Abbrechen und abmelden",
  },

  existing: {
    title: "Hast du hier schon ein Konto?",
    yes: "Ja, ich habe ein Konto",
    no: "Nein, ich bin neu hier",
    creates: (handle) => `„Nein“ legt das neue Konto ${handle} an.`,
    leadsToName: "Nach „Nein“ wählst du einen Profilnamen für ein neues Konto.",
    isFinal: "Danach kann nur die Administration diese Anmeldung mit einem älteren Konto verbinden.",
    have: "Dein bestehendes Konto verknüpfen",
    intro: (site, provider) =>
      `Gib die E-Mail-Adresse und das Passwort ein, die du bei ${site} verwendest, nicht die für ${provider}. Das ist nur einmal nötig. Danach meldest du dich über ${provider} an.`,
    submit: "Mein Konto verknüpfen",
    forgotten: "Passwort vergessen? Lege kein neues Konto an. Bitte die Administration, dein altes zu verknüpfen.",
    wrong_password:
      "Die E-Mail-Adresse, das Passwort oder der Code ist falsch oder fehlt. Achte auf Groß- und Kleinschreibung.",
    too_many_tries: (when) => `Es gab zu viele Versuche. Du kannst dich ${when} anmelden und es wieder versuchen.`,
    password_link_barred:
      "Dieses Konto lässt sich zurzeit nicht mit seinem Passwort verknüpfen. Bitte die Administration, das zu erlauben.",
    account_linked: `Dieses Konto ist schon mit einer Anmeldung verknüpft. Wenn es dir gehört, ${LINK_FROM_ANOTHER}`,
    password_account: "Dieses Konto behält sein Passwort und lässt sich nicht verknüpfen.",
  },

  confirmLink: {
    title: (handle) => `Ist ${handle} dein eigenes Konto?`,
    text: (provider, handle) => `Ab jetzt meldet dich ${provider} als ${handle} an.`,
    warning: "Verknüpfe kein Konto, das du mit anderen teilst. Nur die Administration kann das rückgängig machen.",
    yes: "Ja, dieses Konto verknüpfen",
    no: "Nein, zurück",
  },

  username: {
    title: "Wähle deinen Profilnamen",
    intro: (handle) =>
      `Ein neues Konto hieße ${handle}. Behalte den Namen oder ändere ihn jetzt: Später geht das nicht mehr.`,
    label: "Profilname",
    rules: "Bis zu 64 Zeichen: a bis z, Ziffern und Unterstriche.",
    existingAccount:
      "Hast du hier schon ein Konto? Wenn diese Anmeldung damit verknüpft ist, behält es seinen Namen, und diese Wahl gilt nicht.",
    invalid: (typed) =>
      `„${typed}“ ist als Profilname nicht möglich. Verwende 1 bis 64 Zeichen: a bis z, Ziffern und Unterstriche.`,
    taken: (typed) => `„${typed}“ ist schon vergeben.`,
    ifYours: `Wenn das Konto dir gehört, ${LINK_FROM_ANOTHER}`,
    isFree: (name) => `„${name}“ ist noch frei.`,
  },

  account: {
    title: "Dein Konto",
    noApp:
      "Du bist hier angemeldet, aber keine App hat auf dich gewartet. Um eine App zu nutzen, geh zurück zu ihr und melde dich dort an.",
    handle: "Profil",
    settings: "Einstellungen",
    admin: "Verwaltung",
    signOutNote:
      "Wenn du dich hier abmeldest, bleiben deine Apps angemeldet. Schließe alle Tabs mit den Einstellungen oder einer App.",
    ways: "Deine Anmeldewege",
    notLinked: "Nicht verknüpft",
    link: "Verknüpfen",
    linkTo: (provider) => `${provider} verknüpfen`,
    unlinkFrom: (provider) => `${provider} trennen`,
    linked: (provider) => `${provider} ist verknüpft. Du kannst dich ab jetzt damit anmelden.`,
    unlinked: (provider) =>
      `${provider} ist getrennt. Deine Apps bleiben angemeldet. Um sie abzumelden, drücke „Überall abmelden“.`,
    recent: "Letzte Anmeldungen",
    moving: "Konto umziehen oder löschen",
    movingNote: (site) =>
      `In den Einstellungen kannst du dein Konto umziehen, und manche Apps können es löschen. Beides verlangt ein Passwort für ${site}. Wenn du keins hast, bitte die Administration, eins zu setzen.`,
  },

  unlinking: {
    title: (provider) => `${provider} trennen?`,
    text: (provider, handle) =>
      `${provider} meldet dich dann nicht mehr als ${handle} an, bis du es wieder verknüpfst. Deine Apps bleiben angemeldet.`,
    losesRole: (provider) => `Deine Administrationsrechte kommen von ${provider}. Du verlierst sie also.`,
    keep: "Behalten",
  },

  everywhere: {
    title: "Gerät verloren?",
    note: "Damit meldest du alle deine Apps und Browser ab. Deine Beiträge bleiben, und du kannst dich wieder anmelden.",
    button: "Überall abmelden",
    question: "Überall abmelden?",
    notDoneTitle: "Nichts wurde abgemeldet",
    notDone:
      "Deine Sitzung auf der Seite war schon beendet, deshalb sind deine Apps noch angemeldet. Melde dich neu an, um fortzufahren.",
    ended: "Auch deine Apps sind abgemeldet. Deine Beiträge und Kontakte bleiben erhalten.",
    owed: "Einige deiner Apps ließen sich noch nicht abmelden. Wir versuchen es weiter.",
    lostDevice: (provider) =>
      `Ein verlorenes Gerät kann noch bei ${provider} angemeldet sein. Geh zu ${provider} und melde das Gerät auch dort ab.`,
  },

  signedOut: {
    invitation: (site) => `Melde dich an, um dein Konto bei ${site} zu sehen.`,
    sharedComputer: "Melde dich an einem gemeinsam genutzten Computer ab, bevor du gehst.",
    title: "Du bist abgemeldet",
    text: "Deine Apps bleiben angemeldet, bis du dich dort abmeldest. Wenn ein Tab noch die Einstellungen zeigt, schließe ihn.",
    hereOnly:
      "Die Datenbank hat nicht geantwortet. Deine anderen Browser können diese Seiten deshalb noch 30 Minuten lang zeigen.",
    stillOpen: (provider) => `${provider} lässt diesen Browser vielleicht noch herein, ohne zu fragen, wer du bist.`,
    signOutAt: (provider) => `Auch bei ${provider} abmelden`,
    signOutThere: (provider) => `Melde dich auch auf der Website von ${provider} ab.`,
  },

  error: {
    account: (account) => `Du wolltest dich als ${account} anmelden.`,
    sendDetails: "Wenn du der Administration schreibst, schicke die Angaben unten mit.",
    notLinked: "Es wurde nichts verknüpft. Du kannst es auf deiner Kontoseite noch einmal versuchen.",
    maybeLinked:
      "Deine Kontoseite zeigt, ob die Verknüpfung geklappt hat. Wenn nicht, kannst du es dort noch einmal versuchen.",
    signUpAt: (provider) => `Neu hier? Weiter mit ${provider}`,
    actions: {
      retry: "Noch einmal versuchen",
      switch: "Anderes Konto versuchen",
      account: "Zu deinem Konto",
      password: "Passwort verwenden",
    },
  },

  failures: {
    misconfigured: brokenSetUp,
    origin_misconfigured: brokenSetUp,
    origin_unavailable: ({ site }) => ({
      title: `${site} hat nicht geantwortet`,
      happened: "Der Server konnte deine Anmeldung nicht abschließen. Vielleicht startet er gerade neu.",
      next: "Warte eine Minute und melde dich dann in deiner App neu an. Wenn das öfter passiert, sag der Administration Bescheid.",
    }),
    provider_unavailable: ({ provider }) => ({
      title: `${provider} hat nicht geantwortet`,
      happened: `${provider} prüft, wer du bist. Der Dienst ist ausgefallen oder nicht erreichbar.`,
      next: "Warte eine Minute und melde dich neu an. Wenn das öfter passiert, sag der Administration Bescheid.",
    }),
    provider_refused: ({ provider, site }) => ({
      title: `${provider} hat dich nicht angemeldet`,
      happened: `Die Anmeldung wurde dort abgebrochen, oder ${provider} erlaubt diesem Konto nicht, ${site} zu nutzen.`,
      next: "Versuche es noch einmal, vielleicht mit einem anderen Konto. Wenn es hätte klappen sollen, sag der Administration Bescheid.",
    }),
    storage_unavailable: ({ site }) => ({
      title: "Die Anmeldung ist gerade nicht möglich",
      happened: `${site} konnte seine Datenbank nicht erreichen. Dein Konto ist sicher.`,
      next: "Warte eine Minute und melde dich dann in deiner App neu an. Wenn das öfter passiert, sag der Administration Bescheid.",
    }),
    sign_in_expired: () => ({
      title: "Diese Anmeldung ist abgelaufen",
      happened: "Sie war schon abgeschlossen, hat zu lange gedauert oder wurde in einem anderen Browser begonnen.",
      next: "Wenn deine App angemeldet ist, kannst du diese Seite schließen. Wenn nicht, erlaube Cookies und melde dich neu an.",
    }),
    invalid_id_token: ({ provider }) => ({
      title: "Deine Anmeldung ließ sich nicht überprüfen",
      happened: `Die Antwort von ${provider} hat die Sicherheitsprüfungen nicht bestanden.`,
      next: "Melde dich neu an. Wenn das öfter passiert, sag der Administration Bescheid.",
    }),
    email_missing: ({ provider }) => ({
      title: "Eine E-Mail-Adresse ist nötig",
      happened: `${provider} hat deine E-Mail-Adresse nicht übermittelt, aber ein Konto hier braucht eine.`,
      next: `Trage bei ${provider} eine E-Mail-Adresse ein, erlaube die Weitergabe und melde dich neu an.`,
    }),
    email_unverified: ({ provider }) => ({
      title: "Deine E-Mail-Adresse ist nicht bestätigt",
      happened: `${provider} hat nicht bestätigt, dass die E-Mail-Adresse dir gehört.`,
      next: `Bestätige deine E-Mail-Adresse bei ${provider} und melde dich dann neu an.`,
    }),
    email_in_use: ({ provider, site }) => ({
      title: "Diese E-Mail-Adresse gehört zu einem Konto",
      happened: `Ein Konto bei ${site} hat deine E-Mail-Adresse, ist aber nicht mit dieser Anmeldung bei ${provider} verknüpft.`,
      next: `Wenn das Konto dir gehört, ${LINK_FROM_ANOTHER} Wenn das nicht geht, bitte die Administration darum.`,
    }),
    not_allowed: ({ site }) => ({
      title: "Dieses Konto ist hier nicht zugelassen",
      happened: `${site} gibt diesem Konto keinen Zugang.`,
      next: "Wenn du ein anderes Konto hast, versuche es damit. Wenn du Zugang haben solltest, sag der Administration Bescheid.",
    }),
    username_invalid: ({ provider }) => ({
      title: "Dein Profilname ist hier nicht möglich",
      happened: "Profilnamen bestehen hier nur aus den Buchstaben a bis z, Ziffern und Unterstrichen.",
      next: `Ändere deinen Namen bei ${provider} und melde dich dann neu an.`,
    }),
    account_mismatch: ({ site }) => ({
      title: "Dein Konto ließ sich nicht zuordnen",
      happened: `Aus den Daten von ${site} geht nicht eindeutig hervor, welches Konto dir gehört. Deshalb wurde keins geöffnet.`,
      next: "Bitte sag der Administration Bescheid.",
    }),
    identity_in_use: ({ provider }) => ({
      title: "Diese Anmeldung gehört jemand anderem",
      happened: `Dieses Konto bei ${provider} ist hier mit einem anderen Konto verknüpft. Deshalb wurde nichts geändert.`,
      next: `Melde dich bei ${provider} ab und verknüpfe dann das Konto, das du gemeint hast.`,
    }),
    password_sign_in_disabled: ({ provider, site }) => ({
      title: "Passwörter werden hier nicht verwendet",
      happened: `Bei ${site} meldest du dich über ${provider} an.`,
      next: "Melde dich bitte dort an.",
    }),
    rate_limited: ({ site, when }) => ({
      title: "Zu viele Versuche",
      happened: `${site} bekommt gerade zu viele Anfragen.`,
      next: `Du kannst es ${when} wieder versuchen.`,
    }),
    too_large: ({ site }) => ({
      title: "Das waren zu viele Daten",
      happened: `Etwas in dieser Anmeldung ist größer, als ${site} erlaubt.`,
      next: "Wenn ein neuer Versuch nicht hilft, sag der Administration Bescheid.",
    }),
    cross_site_request: ({ site }) => ({
      title: "Dieses Formular kam von einer anderen Website",
      happened: `Es wurde nicht von einer Seite von ${site} gesendet. Deshalb wurde nichts geändert.`,
      next: "Wenn du das wolltest, erledige es auf deiner Kontoseite.",
    }),
    invalid_request: () => ({
      title: "Das geht nicht",
      happened: "Es wurde nichts geändert. Die vorige Seite ist vielleicht veraltet.",
      next: "Geh zurück, lade die Seite neu und versuche es noch einmal.",
    }),
    unauthorized: () => ({
      title: "Du bist nicht angemeldet",
      happened: "Diese Seite braucht Zugangsdaten, die nicht gesendet wurden.",
      next: "Melde dich an und versuche es noch einmal.",
    }),
    not_found: () => ({
      title: "Nichts gefunden",
      happened: "Diese Seite gibt es nicht, oder sie wurde entfernt.",
      next: "Prüfe den Link, oder beginne auf deiner Kontoseite.",
    }),
    internal_error: () => ({
      title: "Etwas ist schiefgegangen",
      happened: "Das ist ein Fehler im Anmeldedienst. Du hast nichts falsch gemacht.",
      next: "Melde dich neu an. Wenn das öfter passiert, sag der Administration Bescheid.",
    }),
  },

  reasons: {
    blocked: ({ site }) => ({
      happened: `Die Administration von ${site} hat dieses Konto gesperrt.`,
      next: "Wenn du das für einen Irrtum hältst, sag der Administration Bescheid.",
    }),
    erased: ({ site }) => ({ happened: `Dieses Konto wurde bei ${site} entfernt.` }),
    group_not_allowed: ({ provider, site }) => ({
      happened: `Dieses Konto ist bei ${provider} in keiner Gruppe, die ${site} nutzen darf.`,
    }),
    domain_not_allowed: ({ site }) => ({
      happened: `${site} akzeptiert nur E-Mail-Adressen bestimmter Domains, und diese gehört nicht dazu.`,
    }),
    sign_up_closed: ({ provider, site }) => ({
      happened: `${site} legt über ${provider} keine neuen Konten an.`,
      next: `Wenn du schon ein Konto hast, ${LINK_FROM_ANOTHER}`,
    }),
    disabled: ({ site }) => ({ happened: `Dieses Konto ist bei ${site} gesperrt oder deaktiviert.` }),
    unapproved: ({ site }) => ({
      happened: `Die Administration von ${site} hat dieses Konto noch nicht freigegeben.`,
      next: "Melde dich wieder an, sobald es freigegeben ist.",
    }),
    unconfirmed: ({ site }) => ({
      happened: "Die E-Mail-Adresse dieses Kontos ist noch nicht bestätigt.",
      next: `Öffne den Link in der E-Mail von ${site} und melde dich dann neu an.`,
    }),
    email_of_former_member: ({ site }) => ({
      happened: `Diese E-Mail-Adresse gehört zum Konto eines früheren Mitglieds von ${site}.`,
      next: "Sag der Administration Bescheid. Wenn das Konto dir gehört, lässt es sich für dich verknüpfen.",
    }),
    identity_unlinked: ({ provider }) => ({
      title: `${provider} wurde getrennt`,
      happened: `Diese Anmeldung bei ${provider} wurde von ihrem Konto hier getrennt.`,
      next: "Melde dich anders an. Dann kannst du sie auf deiner Kontoseite wieder verknüpfen. Wenn das nicht geht, sag der Administration Bescheid.",
    }),
    login_too_old: ({ provider }) => ({
      title: `Melde dich bei ${provider} neu an`,
      happened: `Dieses Konto wurde überall abgemeldet, aber ${provider} hat nicht gefragt, wer du bist.`,
      next: `Melde dich zuerst bei ${provider} ab. Melde dich dann hier neu an.`,
    }),
    consent_outdated: () => ({
      title: "Diese Seite ist abgelaufen",
      happened:
        "Sie war länger als 15 Minuten offen, oder du hast dich inzwischen abgemeldet oder das Konto gewechselt.",
      next: "Versuche es noch einmal, um dich bei der App anzumelden.",
    }),
    consent_spent: () => ({
      title: "Diese Seite gilt nicht mehr",
      happened: "Sie wurde schon benutzt, du hast dich abgemeldet, oder der Server wurde neu gestartet.",
      next: "Wenn deine App angemeldet ist, kannst du diese Seite schließen. Wenn nicht, geh zurück zur App und melde dich dort an.",
    }),
    too_many_from_address: () => ({ happened: "Aus deinem Netzwerk kamen in kurzer Zeit viele Anmeldungen." }),
    too_many_sign_ins: () => ({ happened: "Mit diesem Konto gab es in der letzten Stunde zu viele Anmeldeversuche." }),
    not_admin: () => ({
      title: "Diese Seiten sind für die Administration",
      happened: "Du bist angemeldet, hast aber keine Administrationsrechte.",
      next: "Dein eigenes Konto ist davon nicht betroffen.",
    }),
  },
};
