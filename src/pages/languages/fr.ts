import type { Explanation, Language, Names } from "./en.ts";

// A model wrote this translation, and no native speaker has checked it.
// The spaces before a colon or a question mark, and inside quotation marks, are no-break spaces.

const LINK_FROM_ANOTHER =
  "connectez-vous comme d’habitude. Associez ensuite cette connexion sur la page de votre compte.";

const brokenSetUp = ({ site }: Names): Explanation => ({
  title: "La connexion est mal configurée",
  happened: `Les réglages du site ${site} contiennent une erreur. Vous n’y êtes pour rien.`,
  next: "Merci de prévenir l’équipe d’administration.",
});

export const french: Language = {
  tag: "fr",
  locale: "fr",

  common: {
    about: (site) => `À propos du site ${site} : règles et conditions`,
    forAdmin: "Pour l’équipe d’administration",
    email: "Adresse e-mail",
    role: "Rôle",
    roles: { user: "Membre", admin: "Administration" },
    provisional: "pas encore créé",
    noUsername: "Pas encore d’identifiant",
    lastUsed: "Dernière utilisation :",
    neverUsed: "Pas encore utilisé",
    unlink: "Dissocier",
    signIn: "Se connecter",
    signOut: "Se déconnecter",
    cancel: "Annuler",
    proceed: "Continuer",
    switchAccount: "Utiliser un autre compte",
    ifSameAccount: (provider) => `Si le même compte revient aussitôt, déconnectez-vous aussi sur ${provider}.`,
    contact: "Vous pouvez écrire à l’équipe d’administration à",
  },

  chooser: {
    continueWith: (provider) => `Continuer avec ${provider}`,
    orPassword: "Ou avec un mot de passe",
    account: "La page de votre compte",
  },

  password: {
    label: "Mot de passe",
    submit: "Se connecter avec un mot de passe",
    wrong: "L’adresse e-mail ou le mot de passe est incorrect. Les majuscules comptent dans les deux.",
    onlySome: "Seuls certains comptes peuvent utiliser un mot de passe ici.",
    startAgain: "Se connecter autrement",
    codeTitle: "Saisissez votre code",
    code: "Code de double authentification ou de récupération",
    codeIfAny: "Code de double authentification ou de récupération, si le compte en a un",
    wrongCode: "Ce code est incorrect ou trop ancien.",
    noAppTitle: "Aucune application ne vous attend",
    noApp:
      "Un mot de passe vous connecte à une application. Autorisez les cookies et recommencez depuis votre application, ou ouvrez vos paramètres.",
    settings: "Ouvrir les paramètres",
  },

  question: {
    who: (account) => `Connexion en tant que ${account}`,
    cancel: "Annuler et se déconnecter",
  },

  existing: {
    title: "Avez-vous déjà un compte ici ?",
    yes: "Oui, j’ai un compte",
    no: "Non, c’est ma première visite",
    creates: (handle) => `« Non » crée le nouveau compte ${handle}.`,
    leadsToName: "« Non » vous permet de choisir l’identifiant d’un nouveau compte.",
    isFinal: "Ensuite, seule l’équipe d’administration pourra relier cette connexion à un ancien compte.",
    have: "Associer votre compte existant",
    intro: (site, provider) =>
      `Saisissez l’adresse e-mail et le mot de passe que vous utilisez sur ${site}, et non sur ${provider}. Une seule fois suffit. Ensuite, vous vous connecterez avec ${provider}.`,
    submit: "Associer mon compte",
    forgotten:
      "Mot de passe oublié ? Ne créez pas de nouveau compte. Demandez à l’équipe d’administration d’associer l’ancien.",
    wrong_password: "L’adresse e-mail, le mot de passe ou le code est incorrect ou manquant. Les majuscules comptent.",
    too_many_tries: (when) => `Il y a eu trop de tentatives. Vous pourrez vous reconnecter et réessayer ${when}.`,
    password_link_barred:
      "Ce compte ne peut pas être associé par son mot de passe pour le moment. Demandez à l’équipe d’administration de l’autoriser.",
    account_linked: `Ce compte est déjà associé à une connexion. S’il est à vous, ${LINK_FROM_ANOTHER}`,
    password_account: "Ce compte garde son mot de passe et ne peut pas être associé.",
  },

  confirmLink: {
    title: (handle) => `${handle} est-il votre compte personnel ?`,
    text: (provider, handle) => `Désormais, ${provider} vous connectera à ${handle}.`,
    warning:
      "N’associez pas un compte que vous partagez avec d’autres personnes. Seule l’équipe d’administration peut revenir en arrière.",
    yes: "Oui, associer ce compte",
    no: "Non, revenir",
  },

  username: {
    title: "Choisissez votre identifiant",
    intro: (handle) =>
      `Un nouveau compte s’appellerait ${handle}. Gardez ce nom ou changez-le maintenant : ce ne sera plus possible ensuite.`,
    label: "Identifiant",
    rules: "Jusqu’à 64 caractères : lettres de a à z, chiffres et tirets bas.",
    existingAccount:
      "Vous avez déjà un compte ici ? Si cette connexion y est associée, il garde son identifiant, et ce choix est ignoré.",
    invalid: (typed) =>
      `« ${typed} » ne peut pas être un identifiant. Utilisez 1 à 64 caractères : lettres de a à z, chiffres et tirets bas.`,
    taken: (typed) => `« ${typed} » est déjà pris.`,
    ifYours: `Si ce compte est à vous, ${LINK_FROM_ANOTHER}`,
    isFree: (name) => `« ${name} » est disponible.`,
  },

  account: {
    title: "Votre compte",
    noApp:
      "La connexion a réussi, mais aucune application ne vous attendait. Pour utiliser une application, retournez-y et connectez-vous depuis celle-ci.",
    handle: "Profil",
    settings: "Paramètres",
    admin: "Administration",
    signOutNote:
      "Si vous vous déconnectez ici, vos applications restent connectées. Fermez les onglets qui affichent les paramètres ou une application.",
    ways: "Vos moyens de connexion",
    notLinked: "Non associé",
    link: "Associer",
    linkTo: (provider) => `Associer ${provider}`,
    unlinkFrom: (provider) => `Dissocier ${provider}`,
    linked: (provider) => `${provider} est associé. Vous pouvez désormais l’utiliser pour vous connecter.`,
    unlinked: (provider) =>
      `${provider} est dissocié. Vos applications restent connectées. Pour les déconnecter, appuyez sur « Se déconnecter partout ».`,
    recent: "Connexions récentes",
    moving: "Déménager ou supprimer votre compte",
    movingNote: (site) =>
      `Vous pouvez déménager votre compte dans les paramètres, et certaines applications peuvent le supprimer. Il faut dans les deux cas un mot de passe pour ${site}. Si vous n’en avez pas, demandez-en un à l’équipe d’administration.`,
  },

  unlinking: {
    title: (provider) => `Dissocier ${provider} ?`,
    text: (provider, handle) =>
      `${provider} ne vous connectera plus à ${handle}, sauf si vous l’associez de nouveau. Vos applications restent connectées.`,
    losesRole: (provider) => `Vos droits d’administration passent par ${provider}. Vous allez donc les perdre.`,
    keep: "Le garder",
  },

  everywhere: {
    title: "Appareil perdu ?",
    note: "Toutes vos applications et tous vos navigateurs seront déconnectés. Vos publications restent, et vous pourrez vous reconnecter.",
    button: "Se déconnecter partout",
    question: "Se déconnecter partout ?",
    notDoneTitle: "Rien n’a été déconnecté",
    notDone:
      "Votre session sur cette page était terminée, donc vos applications sont toujours connectées. Reconnectez-vous pour continuer.",
    ended: "Vos applications sont aussi déconnectées. Vos publications et vos abonnements restent.",
    owed: "Certaines de vos applications n’ont pas encore pu être déconnectées. Nous continuons d’essayer.",
    lostDevice: (provider) =>
      `Un appareil perdu peut encore être connecté à ${provider}. Allez sur ${provider} et déconnectez-y aussi cet appareil.`,
  },

  signedOut: {
    invitation: (site) => `Connectez-vous pour voir votre compte sur ${site}.`,
    sharedComputer: "Sur un ordinateur partagé, déconnectez-vous avant de partir.",
    title: "Déconnexion effectuée",
    text: "Vos applications restent connectées tant que vous ne les déconnectez pas. Si un onglet affiche encore les paramètres, fermez-le.",
    hereOnly:
      "La base de données n’a pas répondu. Vos autres navigateurs peuvent donc afficher ces pages pendant encore 30 minutes.",
    stillOpen: (provider) => `${provider} peut encore laisser entrer ce navigateur sans demander qui vous êtes.`,
    signOutAt: (provider) => `Se déconnecter aussi sur ${provider}`,
    signOutThere: (provider) => `Déconnectez-vous aussi directement sur ${provider}.`,
  },

  error: {
    account: (account) => `Vous avez essayé de vous connecter en tant que ${account}.`,
    sendDetails: "Si vous écrivez à l’équipe d’administration, joignez les détails ci-dessous.",
    notLinked: "Rien n’a été associé. Vous pouvez réessayer depuis la page de votre compte.",
    maybeLinked: "La page de votre compte indique si l’association a réussi. Sinon, vous pouvez y réessayer.",
    signUpAt: (provider) => `Première visite ? Continuer avec ${provider}`,
    actions: {
      retry: "Réessayer",
      switch: "Essayer un autre compte",
      account: "Aller à votre compte",
      password: "Utiliser un mot de passe",
    },
  },

  failures: {
    misconfigured: brokenSetUp,
    origin_misconfigured: brokenSetUp,
    origin_unavailable: ({ site }) => ({
      title: `${site} n’a pas répondu`,
      happened: "Le serveur n’a pas pu terminer votre connexion. Il est peut-être en train de redémarrer.",
      next: "Attendez une minute, puis reconnectez-vous depuis votre application. Si cela se répète, prévenez l’équipe d’administration.",
    }),
    provider_unavailable: ({ provider }) => ({
      title: `${provider} n’a pas répondu`,
      happened: `${provider} vérifie qui vous êtes. Ce service est en panne ou injoignable.`,
      next: "Attendez une minute et reconnectez-vous. Si cela se répète, prévenez l’équipe d’administration.",
    }),
    provider_refused: ({ provider, site }) => ({
      title: `${provider} n’a pas validé la connexion`,
      happened: `La connexion y a été annulée, ou ${provider} n’autorise pas ce compte à utiliser ${site}.`,
      next: "Réessayez, avec un autre compte si vous en avez un. Si cela aurait dû fonctionner, prévenez l’équipe d’administration.",
    }),
    storage_unavailable: ({ site }) => ({
      title: "La connexion est momentanément indisponible",
      happened: `${site} n’a pas pu joindre sa base de données. Votre compte ne risque rien.`,
      next: "Attendez une minute, puis reconnectez-vous depuis votre application. Si cela se répète, prévenez l’équipe d’administration.",
    }),
    sign_in_expired: () => ({
      title: "Cette connexion a expiré",
      happened: "Elle était déjà terminée, a pris trop de temps ou a commencé dans un autre navigateur.",
      next: "Si votre application est connectée, vous pouvez fermer cette page. Sinon, autorisez les cookies et reconnectez-vous.",
    }),
    invalid_id_token: ({ provider }) => ({
      title: "Votre connexion n’a pas pu être vérifiée",
      happened: `La réponse envoyée par ${provider} n’a pas passé les contrôles de sécurité.`,
      next: "Reconnectez-vous. Si cela se répète, prévenez l’équipe d’administration.",
    }),
    email_missing: ({ provider }) => ({
      title: "Une adresse e-mail est nécessaire",
      happened: `${provider} n’a pas transmis votre adresse e-mail, et il en faut une pour avoir un compte ici.`,
      next: `Ajoutez une adresse e-mail sur ${provider}, autorisez son partage, puis reconnectez-vous.`,
    }),
    email_unverified: ({ provider }) => ({
      title: "Votre adresse e-mail n’est pas vérifiée",
      happened: `${provider} n’a pas confirmé que cette adresse e-mail est la vôtre.`,
      next: `Vérifiez votre adresse e-mail sur ${provider}, puis reconnectez-vous.`,
    }),
    email_in_use: ({ provider, site }) => ({
      title: "Cette adresse e-mail appartient à un compte",
      happened: `Un compte sur ${site} a votre adresse e-mail, mais il n’est pas associé à cette connexion par ${provider}.`,
      next: `Si ce compte est à vous, ${LINK_FROM_ANOTHER} Si c’est impossible, adressez-vous à l’équipe d’administration.`,
    }),
    not_allowed: ({ site }) => ({
      title: "Ce compte n’est pas autorisé ici",
      happened: `Ce compte n’a pas accès à ${site}.`,
      next: "Si vous avez un autre compte, essayez-le. Si vous devriez avoir accès, prévenez l’équipe d’administration.",
    }),
    username_invalid: ({ provider }) => ({
      title: "Votre identifiant ne peut pas être utilisé ici",
      happened: "Ici, un identifiant ne contient que des lettres de a à z, des chiffres et des tirets bas.",
      next: `Changez votre identifiant sur ${provider}, puis reconnectez-vous.`,
    }),
    account_mismatch: ({ site }) => ({
      title: "Votre compte n’a pas pu être identifié",
      happened: `Les données du site ${site} ne disent pas clairement quel compte est le vôtre. Aucun n’a donc été ouvert.`,
      next: "Merci de prévenir l’équipe d’administration.",
    }),
    identity_in_use: ({ provider }) => ({
      title: "Cette connexion appartient à quelqu’un d’autre",
      happened: `Ce compte ${provider} est associé à un autre compte ici. Rien n’a donc été modifié.`,
      next: `Déconnectez-vous sur ${provider}, puis associez le compte que vous vouliez.`,
    }),
    password_sign_in_disabled: ({ provider, site }) => ({
      title: "Les mots de passe ne sont pas utilisés ici",
      happened: `Sur ${site}, on se connecte avec ${provider}.`,
      next: "Connectez-vous plutôt de cette façon.",
    }),
    rate_limited: ({ site, when }) => ({
      title: "Trop de tentatives",
      happened: `${site} reçoit trop de requêtes en ce moment.`,
      next: `Vous pourrez réessayer ${when}.`,
    }),
    too_large: ({ site }) => ({
      title: "Trop de données",
      happened: `Un élément de cette connexion dépasse la taille acceptée par ${site}.`,
      next: "Si un nouvel essai ne suffit pas, prévenez l’équipe d’administration.",
    }),
    cross_site_request: ({ site }) => ({
      title: "Ce formulaire vient d’un autre site",
      happened: `Il n’a pas été envoyé depuis une page du site ${site}. Rien n’a donc été modifié.`,
      next: "Si c’était bien votre intention, faites-le depuis la page de votre compte.",
    }),
    invalid_request: () => ({
      title: "Cette action est impossible",
      happened: "Rien n’a été modifié. La page précédente n’est peut-être plus à jour.",
      next: "Revenez en arrière, rechargez la page et réessayez.",
    }),
    unauthorized: () => ({
      title: "Connexion nécessaire",
      happened: "Cette page demande des informations d’identification qui n’ont pas été envoyées.",
      next: "Connectez-vous et réessayez.",
    }),
    not_found: () => ({
      title: "Page introuvable",
      happened: "Cette page n’existe pas, ou elle a été supprimée.",
      next: "Vérifiez le lien, ou partez de la page de votre compte.",
    }),
    internal_error: () => ({
      title: "Une erreur s’est produite",
      happened: "C’est un défaut du service de connexion. Vous n’y êtes pour rien.",
      next: "Reconnectez-vous. Si cela se répète, prévenez l’équipe d’administration.",
    }),
  },

  reasons: {
    blocked: ({ site }) => ({
      happened: `L’équipe d’administration du site ${site} a bloqué ce compte.`,
      next: "Si vous pensez que c’est une erreur, prévenez-la.",
    }),
    erased: ({ site }) => ({ happened: `Ce compte a été retiré du site ${site}.` }),
    group_not_allowed: ({ provider, site }) => ({
      happened: `Sur ${provider}, ce compte ne fait partie d’aucun groupe autorisé à utiliser ${site}.`,
    }),
    domain_not_allowed: ({ site }) => ({
      happened: `${site} n’accepte que les adresses e-mail de certains domaines, et celle-ci n’en fait pas partie.`,
    }),
    sign_up_closed: ({ provider, site }) => ({
      happened: `${site} ne crée pas de nouveaux comptes avec ${provider}.`,
      next: `Si vous avez déjà un compte, ${LINK_FROM_ANOTHER}`,
    }),
    disabled: ({ site }) => ({ happened: `Ce compte est suspendu ou désactivé sur ${site}.` }),
    unapproved: ({ site }) => ({
      happened: `L’équipe d’administration du site ${site} n’a pas encore approuvé ce compte.`,
      next: "Reconnectez-vous quand il sera approuvé.",
    }),
    unconfirmed: ({ site }) => ({
      happened: "L’adresse e-mail de ce compte n’est pas encore confirmée.",
      next: `Ouvrez le lien dans l’e-mail envoyé par ${site}, puis reconnectez-vous.`,
    }),
    email_of_former_member: ({ site }) => ({
      happened: `Cette adresse e-mail appartient au compte d’un ancien membre du site ${site}.`,
      next: "Prévenez l’équipe d’administration. Si ce compte est à vous, elle peut l’associer pour vous.",
    }),
    identity_unlinked: ({ provider }) => ({
      title: `${provider} a été dissocié`,
      happened: `Cette connexion par ${provider} a été dissociée de son compte ici.`,
      next: "Connectez-vous autrement. Vous pourrez ensuite l’associer de nouveau sur la page de votre compte. Si c’est impossible, prévenez l’équipe d’administration.",
    }),
    login_too_old: ({ provider }) => ({
      title: `Reconnectez-vous sur ${provider}`,
      happened: `Ce compte a été déconnecté partout, mais ${provider} n’a pas demandé qui vous êtes.`,
      next: `Déconnectez-vous d’abord sur ${provider}. Reconnectez-vous ensuite ici.`,
    }),
    consent_outdated: () => ({
      title: "Cette page a expiré",
      happened:
        "Elle est restée ouverte plus de 15 minutes, ou vous avez fermé votre session ou changé de compte entre-temps.",
      next: "Réessayez pour vous connecter à l’application.",
    }),
    consent_spent: () => ({
      title: "Cette page n’est plus valable",
      happened: "Elle a déjà servi, vous avez fermé votre session ou le serveur a redémarré.",
      next: "Si votre application est connectée, vous pouvez fermer cette page. Sinon, retournez dans l’application pour vous y connecter.",
    }),
    too_many_from_address: () => ({
      happened: "De nombreuses connexions sont venues de votre réseau en peu de temps.",
    }),
    too_many_sign_ins: () => ({ happened: "Ce compte a fait trop de tentatives de connexion depuis une heure." }),
    not_admin: () => ({
      title: "Ces pages sont réservées à l’administration",
      happened: "Votre connexion ne donne pas de droits d’administration.",
      next: "Votre propre compte n’est pas concerné.",
    }),
  },
};
